import type { Storage } from "../../storage/storage.ts";
import type { TableMetadata } from "./metadata.ts";
import type { TablePaths } from "./paths.ts";
import type { Schemas } from "./schema.ts";

/** What planning knows of a table once it has chosen a snapshot. */
export interface Table {
  storage: Storage;
  metadata: TableMetadata;
  paths: TablePaths;
  schemas: Schemas;
}
