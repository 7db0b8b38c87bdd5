import { LoadError } from "../../errors.ts";
import { sourceChanged } from "../../storage/location.ts";
import type { Storage } from "../../storage/storage.ts";
import { decodeVector, unframeVector } from "../deletion-vector.ts";
import { uuidText } from "../parquet/json/value-text.ts";
import type { DeletionVector } from "./actions.ts";
import { resolveLogPath } from "./paths.ts";

const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
const ENCODED_UUID_LENGTH = 20;

/** The positions that a deletion vector removes, as one bit for each row of its file. */
export class RowBitmap {
  readonly #bits: Uint8Array;

  constructor(rows: number) {
    this.#bits = new Uint8Array(Math.ceil(rows / 8));
  }

  add(position: number): void {
    this.#bits[position >>> 3] = (this.#bits[position >>> 3] ?? 0) | (1 << (position & 7));
  }

  has(position: number): boolean {
    return (((this.#bits[position >>> 3] ?? 0) >> (position & 7)) & 1) === 1;
  }
}

export async function readDeletionVector(
  storage: Storage,
  root: string,
  vector: DeletionVector,
  rows: number,
): Promise<RowBitmap> {
  const { storageType, pathOrInlineDv: text, sizeInBytes, cardinality } = vector;
  try {
    const data =
      storageType === "i" ? decodeZ85(text).subarray(0, sizeInBytes) : await readVectorFile(storage, root, vector);
    const positions = new RowBitmap(rows);
    for (const position of await decodeVector(data, cardinality, rows)) positions.add(position);
    return positions;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new LoadError(
      "SourceUnreadable",
      `A deletion vector of ${root} (${text.slice(0, 200)}) is damaged: ${error.message}.`,
    );
  }
}

async function readVectorFile(
  storage: Storage,
  root: string,
  { storageType, pathOrInlineDv: text, offset, sizeInBytes }: DeletionVector,
): Promise<Buffer> {
  if (storageType !== "u" && storageType !== "p") throw new RangeError(`its storage type "${storageType}" is unknown`);
  const prefix = text.slice(0, -ENCODED_UUID_LENGTH);
  const name = () => `deletion_vector_${uuidText(decodeZ85(text.slice(-ENCODED_UUID_LENGTH)))}.bin`;
  const location = storageType === "p" ? resolveLogPath(root, text) : `${root}/${prefix ? `${prefix}/` : ""}${name()}`;
  const file = await storage.stat(location);
  if (!file) throw sourceChanged({ location, size: 0 }, "gone");
  // The file's first byte is its version.
  const start = offset ?? 1;
  return unframeVector(await storage.read(file, start, start + sizeInBytes + 8));
}

export function decodeZ85(text: string): Buffer {
  const bytes = Buffer.alloc(Math.ceil(text.length / 5) * 4);
  let length = 0;
  for (const group of text.match(/.{1,5}/gs) ?? []) {
    // Some writers put # in place of the leading digits of a last, short group.
    const padding = /^#*/.exec(group)?.[0].length ?? 0;
    const digits = [...group.slice(padding)].map((character) => Z85.indexOf(character));
    if (group.length < 5 || digits.includes(-1)) throw new RangeError("it is not Z85");
    const size = 4 - padding;
    length = bytes.writeUIntBE(
      digits.reduce((value, digit) => value * 85 + digit, 0),
      length,
      size,
    );
  }
  return bytes.subarray(0, length);
}
