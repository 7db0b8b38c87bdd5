const FIRST_SIZE = 256;

/** A list that lies outside the heap. An array that grows for a whole block is copied by each collection. */
export class NumberList {
  length = 0;
  #numbers = new Float64Array(FIRST_SIZE);

  push(number: number): void {
    if (this.length === this.#numbers.length) this.#grow();
    this.#numbers[this.length++] = number;
  }

  /** Undefined before its start and past its end. */
  get(position: number): number | undefined {
    return position < this.length ? this.#numbers[position] : undefined;
  }

  #grow(): void {
    const larger = new Float64Array(4 * this.length);
    larger.set(this.#numbers);
    this.#numbers = larger;
  }
}
