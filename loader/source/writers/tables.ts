import { LoadError } from "../../errors.ts";
import { abovePartitions } from "../partition-folders.ts";
import { READ_PLAIN_FILES, UUID, type Writer } from "./writer.ts";

// Table formats. Their files hold deleted rows, old versions of rows or delete records, and are refused by name.

interface TableLayout {
  name: string;
  marker: RegExp;
  /** These two match a path below the root. */
  dataFiles: RegExp;
  sideFiles?: RegExp;
  reason?: string;
  advice?: string;
  /** The marker is inside a partition, so the table's root is above its `key=value` folders. */
  inPartition?: boolean;
}

const COLUMNAR = /\.(parquet|orc|avro)$/i;
const HUDI_FILES = /\.(parquet|orc|hfile)$|\.log\.\d+/;
// Write ids are padded to seven digits. Requiring a zero tells them from folders named by date, such as base_20260301.
const ACID_FOLDER = String.raw`(base_0\d{6}|(delete_)?delta_0\d{6}_\d{7}(_\d{4})?)(_v\d+)?/`;
const DUCKLAKE_FILE = String.raw`ducklake-${UUID}[^/]*\.(parquet|puffin)$`;

const ICEBERG_METADATA = String.raw`(v\d+|\d+-[^/]+)(\.gz)?\.metadata\.json(\.gz)?`;
export const ICEBERG_METADATA_NAME = new RegExp(`^${ICEBERG_METADATA}$`);
export const ICEBERG_MARKER = new RegExp(
  String.raw`/metadata/(${ICEBERG_METADATA}|version-hint\.text|snap-\d+-[^/]+\.avro|${UUID}-m\d+\.avro)$`,
);

/** For one of an Iceberg table's metadata files, the table's folder. */
export function icebergFolderOf(location: string): string | undefined {
  return new RegExp(`^(.*)/metadata/${ICEBERG_METADATA}$`, "s").exec(location)?.[1];
}

const LAYOUTS: TableLayout[] = [
  {
    name: "a Delta table",
    marker: /\/_delta_log\//,
    dataFiles: /\.parquet$/i,
    // A table with UniForm has Iceberg's metadata too, which that layout leaves out.
    sideFiles: /^(_delta_log|_change_data|_symlink_format_manifest)\/|(^|\/)deletion_vector_[^/]*\.bin$/,
    reason: "SourceHoldsDeltaTable",
    advice: "Point source.uri at the table itself, with source.format delta or unset",
  },
  {
    name: "an Iceberg table",
    marker: ICEBERG_MARKER,
    dataFiles: new RegExp(`${COLUMNAR.source}|^data/(.*/)?[^./]+$`, "i"),
    sideFiles: /^metadata\/|\.puffin$/,
    advice: "Point source.uri at the table itself or its current metadata file, with source.format iceberg or unset",
  },
  { name: "a Hudi table", marker: /\/\.hoodie\//, dataFiles: HUDI_FILES, sideFiles: /^\.hoodie\// },
  { name: "part of a Hudi table", marker: /\/\.hoodie_partition_metadata[^/]*$/, dataFiles: HUDI_FILES },
  {
    name: "a Paimon table",
    marker: new RegExp(
      String.raw`/(manifest/manifest-(list-)?${UUID}-\d+|snapshot/(LATEST|EARLIEST)|schema/schema-0)$`,
    ),
    dataFiles: /(^|\/)bucket-(\d+|postpone)\//,
    sideFiles: /^(snapshot|schema|manifest|index|tag|branch|changelog|consumer|statistics)\/[^.]*$/,
  },
  {
    name: "a transactional Hive table",
    marker: new RegExp(`/${ACID_FOLDER}`),
    dataFiles: new RegExp(`^${ACID_FOLDER}|^\\d{6}_\\d+(_copy_\\d+)?$`),
    inPartition: true,
  },
  {
    name: "a Lance dataset",
    marker: /\/_versions\/\d+\.manifest$/,
    dataFiles: /\.lance$/,
    sideFiles: /^_(versions|deletions|indices|transactions)\//,
  },
  {
    name: "a DuckLake table",
    marker: new RegExp(`/${DUCKLAKE_FILE}`),
    dataFiles: new RegExp(`^${DUCKLAKE_FILE}`),
    inPartition: true,
  },
];

const EXPORT = "IndexLoad cannot read this kind of table: export its rows to Parquet, Delta or Iceberg, and load that";
const RISK = "may include deleted rows and old versions of rows";

export const TABLES: Writer[] = LAYOUTS.map(
  ({ name, marker, dataFiles, sideFiles, reason = "SourceHoldsTable", advice = EXPORT, inPartition }) => ({
    marker,
    recognise: (root) => ({
      description: inPartition && abovePartitions(root) !== root ? `is a partition of ${name}` : `is ${name}`,
      risk: RISK,
      isSideFile: (path) => sideFiles?.test(path) ?? false,
      owns: (path) => dataFiles.test(path),
      select() {
        const table = inPartition ? abovePartitions(root) : root;
        throw new LoadError(reason, `${table} is ${name}, and its files alone ${RISK}. ${advice}. ${READ_PLAIN_FILES}`);
      },
    }),
  }),
);
