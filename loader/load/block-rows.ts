import type { ValidRow } from "../document/document.ts";
import type { ItemList } from "../source/blocks.ts";
import type { PackedWrites, Sink, WriteOutcome } from "../target/target.ts";
import type { LoadRow } from "./document-reader.ts";

/** A block's rows once they are sent. The others, which are not here, were simply indexed. */
export interface WrittenRows {
  /** In the block's order, with the position of each in it. */
  rows: LoadRow[];
  positions: number[];
  /** Of those of the rows that were sent. */
  outcomes: WriteOutcome[];
}

export function isSent(row: LoadRow): row is ValidRow {
  return !row.error && !row.superseded;
}

/** Whether its file, number, id, text and columns are all that there is to say of the row. */
function isPlain(row: LoadRow): row is ValidRow {
  if (row.error || row.body !== row.text) return false;
  const {
    routing,
    version,
    index,
    replacesUpTo,
    draft,
    superseded,
    replace,
    deleted,
    deleteRow,
    nonFinite,
    zeroPadded,
  } = row;
  const isMarked = superseded || replace || deleted || deleteRow || nonFinite || zeroPadded;
  return !isMarked && (routing ?? version ?? index ?? replacesUpTo ?? draft) === undefined;
}

/** The rows of one block of a load. Given `packed`, it keeps the plain ones there, and no object for them. */
export class BlockRows implements ItemList<LoadRow> {
  readonly #packed: PackedWrites | undefined;
  /** Each row, or its number among the packed. */
  readonly #slots: (LoadRow | number)[] = [];
  /** Where each packed row is from. */
  readonly #files: string[] = [];
  readonly #rowNumbers: number[] = [];

  constructor(packed: PackedWrites | undefined) {
    this.#packed = packed;
  }

  get length(): number {
    return this.#slots.length;
  }

  push(row: LoadRow): void {
    if (this.#packed && isPlain(row) && this.#packed.add(row.id, row.body, row.columns)) {
      this.#slots.push(this.#files.length);
      this.#files.push(row.file);
      this.#rowNumbers.push(row.row);
    } else this.#slots.push(row);
  }

  at(position: number): LoadRow | undefined {
    const slot = this.#slots[position];
    if (typeof slot !== "number") return slot;
    const { id, body, beside } = (this.#packed as PackedWrites).get(slot);
    const [file = "", row = 0, text] = [this.#files[slot], this.#rowNumbers[slot], Buffer.from(body)];
    return { file, row, id, text, body: text, columns: beside && Buffer.from(beside) };
  }

  /** Sends the rows. The list cannot be used afterwards. */
  async write(sink: Sink, options: { redone: boolean }): Promise<WrittenRows> {
    const slots = this.#slots;
    const whole = slots.length === this.#files.length ? [] : slots.filter((slot) => typeof slot !== "number");
    const [ofPacked, ofWhole] = await Promise.all([
      this.#packed?.send(options),
      sink.write(whole.filter(isSent), options),
    ]);
    const written: WrittenRows = { rows: [], positions: [], outcomes: [] };
    for (let position = 0, sent = 0; position < slots.length && whole.length + (ofPacked?.size ?? 0) > 0; position++) {
      const slot = slots[position] as LoadRow | number;
      if (typeof slot === "number" && !ofPacked?.has(slot)) continue;
      const row = this.at(position) as LoadRow;
      written.rows.push(row);
      written.positions.push(position);
      if (!isSent(row)) continue;
      const outcome = typeof slot === "number" ? ofPacked?.get(slot) : ofWhole[sent++];
      if (!outcome) throw new Error("The target gave too few outcomes.");
      written.outcomes.push(outcome);
    }
    this.#packed?.release();
    return written;
  }
}
