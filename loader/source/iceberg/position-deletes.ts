import { mapAtMost } from "../../concurrency.ts";
import { LoadError } from "../../errors.ts";
import type { Storage } from "../../storage/storage.ts";
import { decodeVector, unframeVector } from "../deletion-vector.ts";
import { type ParquetFooter, readFooter, unreadableParquetError } from "../parquet/footer.ts";
import { cursorBelow } from "../parquet/json/field-writer.ts";
import type { ColumnCursor } from "../parquet/pages/column-cursor.ts";
import { loadRows } from "../parquet/pages/row-groups.ts";
import { PHYSICAL_TYPE } from "../parquet/schema.ts";
import { Loads, withCached } from "./delete-cache.ts";
import { DELETE_FILES_AT_ONCE, type DeletedRows, NEVER, type OpenRange } from "./deleted-rows.ts";
import type { DeleteFile } from "./layout.ts";
import { FILE_PATH_ID } from "./manifests.ts";

const POSITION_ID = 2147483545;
/** About what a data file's entry in a map takes, besides its path and positions. */
const ENTRY_BYTES = 200;

type PositionsByPath = Map<string, Uint32Array>;

/** Marks the rows that these position delete files and deletion vectors name. */
export async function applyPositionDeletes(open: OpenRange, files: DeleteFile[], deleted: DeletedRows): Promise<void> {
  const { start, end } = open.range;
  await mapAtMost(DELETE_FILES_AT_ONCE, files, async (file) => {
    const positions = await (file.vector ? readVector(open.storage, file, open.footer.rows) : positionsIn(open, file));
    for (const position of positions ?? [])
      if (position >= start && position < end)
        deleted[position - start] = Math.min(deleted[position - start] ?? NEVER, file.from);
  });
}

/** The positions in a deletion vector, for a data file with this many rows. */
export async function readVector(
  storage: Storage,
  { location, size, vector }: DeleteFile,
  rows: number,
): Promise<Uint32Array> {
  const { offset = 0, length = 0, rows: count = 0 } = vector ?? {};
  try {
    if (offset + length > size) throw new RangeError("it lies outside the file");
    const framed = await storage.read({ location, size }, offset, offset + length);
    return await decodeVector(unframeVector(framed), count, rows);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new LoadError("SourceUnreadable", `A deletion vector in ${location} is damaged: ${error.message}.`);
  }
}

function positionsIn({ storage, table, path }: OpenRange, file: DeleteFile): Promise<Uint32Array | undefined> {
  return withCached(
    { table: table.id, name: `positions ${file.location}`, file },
    () => ({ bytes: 0, loads: new Loads<PositionsByPath>() }),
    async (cached) => {
      const byPath = await cached.loads.once("", async () => {
        const read = await readPositionFile(storage, file);
        for (const [each, { byteLength }] of read) cached.bytes += ENTRY_BYTES + each.length + byteLength;
        return read;
      });
      return byPath.get(path);
    },
  );
}

async function readPositionFile(storage: Storage, { location, size }: DeleteFile): Promise<PositionsByPath> {
  const footer = await readFooter(storage, { location, size });
  const byPath = new Map<string, number[]>();
  try {
    const paths = cursorOn(footer, FILE_PATH_ID, "file_path", PHYSICAL_TYPE.bytes);
    const positions = cursorOn(footer, POSITION_ID, "pos", PHYSICAL_TYPE.int64);
    const cursors = [paths, positions].sort((a, b) => a.column.leaf.chunk - b.column.leaf.chunk);
    let last: { path: Buffer; list: number[] } | undefined;
    for await (const { rows } of loadRows(storage, footer, cursors, { start: 0, end: footer.rows })) {
      for (let row = 0; row < rows; row++) {
        if (!paths.takeValue() || !positions.takeValue()) throw new RangeError("a delete has no file or no position");
        if (last?.path.compare(paths.values.bytes, paths.start, paths.end) !== 0) {
          const path = Buffer.from(paths.values.bytes.subarray(paths.start, paths.end));
          last = { path, list: byPath.get(String(path)) ?? [] };
          byPath.set(String(path), last.list);
        }
        // No file has a row whose position needs the upper half.
        const { view } = positions.values;
        if (view.getInt32(positions.start + 4, true) === 0) last.list.push(view.getUint32(positions.start, true));
      }
    }
  } catch (error) {
    throw error instanceof RangeError ? unreadableParquetError(footer.file, error.message) : error;
  }
  return new Map([...byPath].map(([path, list]) => [path, Uint32Array.from(list)]));
}

function cursorOn({ columns }: ParquetFooter, id: number, name: string, physical: number): ColumnCursor {
  const column = columns.find(({ fieldId }) => fieldId === id) ?? columns.find((each) => each.name === name);
  const cursor = column?.leaf?.physical === physical && column.levels.repetition === 0 && cursorBelow(column);
  if (!cursor) throw new RangeError(`it holds position deletes, but has no ${name}`);
  return cursor;
}
