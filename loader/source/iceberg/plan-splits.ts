import type { StoredFile } from "../../storage/storage.ts";
import type { PinRequest, Split } from "../format.ts";
import { cutTableFiles } from "../parquet/splitting.ts";
import type { FileSelection } from "./changes.ts";
import { FileColumns } from "./columns.ts";
import type { DeleteIndex } from "./delete-index.ts";
import { readableLocation } from "./files.ts";
import { isLiveAt } from "./history.ts";
import type { DeleteFile, Layout, SplitDetail } from "./layout.ts";
import { readVector } from "./position-deletes.ts";
import { outputsOf, parseLayout } from "./read-split.ts";
import { correctSizes } from "./sizes.ts";
import type { Table } from "./table.ts";

/** Plans the splits. It opens only a small sample of the data files, and those large enough to be split. */
export async function planSplits(
  table: Table,
  layout: Layout,
  selections: FileSelection[],
  splitBytes: PinRequest["splitBytes"],
): Promise<Split[]> {
  const { deletes: index, schemas, nameMapping } = parseLayout(layout);
  const files = selections.map((selection) => {
    const { entry } = selection.file;
    return { location: readableLocation(table, entry), size: entry.size, selection };
  });
  await correctSizes(table.storage, files);
  const cuts = cutTableFiles(table.storage, files, splitBytes, (footer) => {
    outputsOf(footer, new FileColumns(footer.columns, nameMapping), schemas.fields);
  });

  const splits: Split[] = [];
  for await (const { file, bytes, pieces } of cuts) {
    const { location, selection } = file;
    const { detail, isCounted, vector } = describe(index, selection, file);
    const common = { file: location, order: selection.order };
    if (!pieces) {
      const rows = isCounted && detail.records !== undefined ? detail.records - (vector?.vector?.rows ?? 0) : undefined;
      splits.push({ ...common, bytes, rows, detail });
      continue;
    }
    const deleted = vector && isCounted ? await readVector(table.storage, vector, pieces.rows) : new Uint32Array();
    for (const { bytes, start, end } of pieces.ranges) {
      const rows = deleted.reduce(
        (count, position) => count - Number(position >= start && position < end),
        end - start,
      );
      splits.push({
        ...common,
        bytes,
        rows: isCounted ? rows : undefined,
        detail: { ...detail, range: { start, end } },
      });
    }
  }
  return splits;
}

/**
 * Rows can be counted if nothing but one deletion vector applies. Position delete files may repeat each other, and only
 * the data shows what an equality delete matches.
 */
function describe(
  index: DeleteIndex,
  { file: { entry, target }, rows }: FileSelection,
  { location, size }: StoredFile,
): { detail: SplitDetail; isCounted: boolean; vector: DeleteFile | undefined } {
  const { at, notAt, dropped } = rows;
  const [first, second] = index.inForce(target, at);
  const own = target.own?.filter((file) => isLiveAt(file, at) || isLiveAt(file, notAt ?? at));
  const path = entry.path === location ? undefined : entry.path;
  return {
    detail: {
      ...rows,
      size,
      // Early writers gave -1 for files that were added as they were.
      records: entry.records < 0 ? undefined : entry.records,
      partitionValues: entry.partition.values,
      deletes: first || notAt !== undefined ? { ...target, own, path } : undefined,
    },
    isCounted: (notAt === undefined || dropped !== undefined) && (!first || (Boolean(first.vector) && !second)),
    vector: first?.vector && first,
  };
}
