import type { Storage } from "../../storage/storage.ts";
import type { ParquetFooter } from "../parquet/footer.ts";
import type { RowRange } from "../parquet/splitting.ts";
import type { FileColumns } from "./columns.ts";
import type { NameMapping } from "./name-mapping.ts";
import type { Schemas } from "./schema.ts";

export const NEVER = 0xffff_ffff;
export const DELETE_FILES_AT_ONCE = 8;

/** For each row of a range: the first state in which one of some delete files has it, or NEVER. */
export type DeletedRows = Uint32Array;

/** A range of a data file's rows, with all that is needed to apply deletes to them. */
export interface OpenRange {
  storage: Storage;
  table: { id: string; schemas: Schemas; nameMapping: NameMapping | undefined };
  footer: ParquetFooter;
  columns: FileColumns;
  /** The file as the table spells it. */
  path: string;
  range: RowRange;
}
