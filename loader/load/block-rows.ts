import type { ValidRow } from "../document/document.ts";
import { NumberList } from "../number-list.ts";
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
  readonly #whole: LoadRow[] = [];
  /** For each row, its number among the packed, or -1 less its position among the whole. */
  readonly #slots = new NumberList();
  /** Where each packed row is from. A file is named once for each run of its rows. */
  readonly #files: string[] = [];
  readonly #fileNumbers = new NumberList();
  readonly #rowNumbers = new NumberList();

  constructor(packed: PackedWrites | undefined) {
    this.#packed = packed;
  }

  get length(): number {
    return this.#slots.length;
  }

  push(row: LoadRow): void {
    if (this.#packed && isPlain(row) && this.#packed.add(row.id, row.body, row.columns)) {
      if (row.file !== this.#files.at(-1)) this.#files.push(row.file);
      this.#slots.push(this.#rowNumbers.length);
      this.#fileNumbers.push(this.#files.length - 1);
      this.#rowNumbers.push(row.row);
    } else this.#slots.push(-this.#whole.push(row));
  }

  at(position: number): LoadRow | undefined {
    const slot = this.#slots.get(position);
    if (slot === undefined) return undefined;
    if (slot < 0) return this.#whole[-1 - slot];
    const { id, body, beside } = (this.#packed as PackedWrites).get(slot);
    const file = this.#files[this.#fileNumbers.get(slot) ?? 0] ?? "";
    const [row = 0, text] = [this.#rowNumbers.get(slot), Buffer.from(body)];
    return { file, row, id, text, body: text, columns: beside && Buffer.from(beside) };
  }

  /** Sends the rows. The list cannot be used afterwards. */
  async write(sink: Sink, options: { redone: boolean }): Promise<WrittenRows> {
    const whole = this.#whole;
    const [ofPacked, ofWhole] = await Promise.all([
      this.#packed?.send(options),
      sink.write(whole.filter(isSent), options),
    ]);
    const written: WrittenRows = { rows: [], positions: [], outcomes: [] };
    const wanted = whole.length + (ofPacked?.size ?? 0);
    for (let position = 0, sent = 0; position < this.length && written.rows.length < wanted; position++) {
      const slot = this.#slots.get(position) as number;
      if (slot >= 0 && !ofPacked?.has(slot)) continue;
      const row = this.at(position) as LoadRow;
      written.rows.push(row);
      written.positions.push(position);
      if (!isSent(row)) continue;
      const outcome = slot >= 0 ? ofPacked?.get(slot) : ofWhole[sent++];
      if (!outcome) throw new Error("The target gave too few outcomes.");
      written.outcomes.push(outcome);
    }
    this.#packed?.release();
    return written;
  }
}
