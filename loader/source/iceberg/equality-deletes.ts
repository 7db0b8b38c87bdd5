import { mapAtMost } from "../../concurrency.ts";
import { readFooter } from "../parquet/footer.ts";
import { FileColumns } from "./columns.ts";
import { Loads, withCached } from "./delete-cache.ts";
import { DELETE_FILES_AT_ONCE, type DeletedRows, NEVER, type OpenRange } from "./deleted-rows.ts";
import { scanKeys } from "./equality-keys.ts";
import { KeyTable } from "./key-table.ts";
import type { DeleteFile } from "./layout.ts";
import type { IcebergField } from "./types.ts";

/** The keys in the delete files of one partition and one set of columns. A row is looked up once, however many there are. */
class EqualityDeletes {
  readonly keys = new KeyTable();
  readonly #loads = new Loads<number>();
  #owners = 0;

  get bytes(): number {
    return this.keys.bytes;
  }

  /** Reads a file's keys unless that is done, and gives the number that owns them. */
  load({ storage, table }: OpenRange, file: DeleteFile, paths: IcebergField[][]): Promise<number> {
    return this.#loads.once(file.location, async () => {
      const owner = this.#owners++;
      const footer = await readFooter(storage, { location: file.location, size: file.size });
      const columns = new FileColumns(footer.columns, table.nameMapping);
      const range = { start: 0, end: footer.rows };
      await scanKeys({ storage, footer, columns, paths, range, needsAll: true }, (key) => this.keys.add(key, owner));
      return owner;
    });
  }
}

/** Marks the rows that equal a row of one of these files. */
export async function applyEqualityDeletes(open: OpenRange, files: DeleteFile[], deleted: DeletedRows): Promise<void> {
  const groups = new Map<string, [DeleteFile, ...DeleteFile[]]>();
  for (const file of files) {
    const key = `${file.equalityIds} ${file.partition ?? ""}`;
    if (!groups.get(key)?.push(file)) groups.set(key, [file]);
  }
  for (const [key, group] of groups) {
    const paths = group[0].equalityIds?.map((id) => open.table.schemas.pathTo(id) ?? []) ?? [];
    await withCached(
      { table: open.table.id, name: `equality ${key}`, file: group[0] },
      () => new EqualityDeletes(),
      async (deletes) => {
        const firstStates: number[] = [];
        await mapAtMost(DELETE_FILES_AT_ONCE, group, async (file) => {
          firstStates[await deletes.load(open, file, paths)] = file.from;
        });
        await scanKeys({ ...open, paths, needsAll: false }, (rowKey, position) => {
          const at = position - open.range.start;
          deleted[at] = deletes.keys.least(rowKey, firstStates, deleted[at] ?? NEVER);
        });
      },
    );
  }
}
