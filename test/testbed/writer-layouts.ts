// Folders as common writers leave them, built from their documentation and source. Every data file is one line of JSON
// whose id is its own path, whatever its extension. In a message, ROOT stands for the folder that holds the files.

export const UUID = "3f1c0a52-7b1d-4c0e-9a55-0d6f2b8e4c11";

const data = (...paths) => Object.fromEntries(paths.map((path) => [path, JSON.stringify({ id: path })]));
const side = (...paths) => Object.fromEntries(paths.map((path) => [path, '{"id":"side file"}']));
const lines = (...values) =>
  values.map((value) => (typeof value === "string" ? value : JSON.stringify(value))).join("\n");

function table(name, root, plain, sideFiles, uris, reason = "SourceHoldsTable") {
  return {
    name,
    files: { ...data(...plain), ...side(...sideFiles) },
    plain,
    uris,
    reason,
    message: `ROOT/${root} is ${name}`,
  };
}

function dynamoExport(id, summary = {}) {
  const root = `t/AWSDynamoDB/${id}`;
  return {
    [`${root}/_started`]: "",
    [`${root}/manifest-summary.json`]: lines({ outputFormat: "DYNAMODB_JSON", ...summary }),
    [`${root}/manifest-summary.md5`]: "sum",
    [`${root}/manifest-files.json`]: lines({ itemCount: 1, dataFileS3Key: `old/AWSDynamoDB/${id}/data/a.json` }),
    [`${root}/manifest-files.md5`]: "sum",
  };
}

const inventory = (file) =>
  lines({ sourceBucket: "b", fileFormat: "CSV", fileSchema: "Bucket, Key", files: [{ key: `b/t/data/${file}` }] });
const rds = (status) => ({
  "t/export_info_t.json": lines({ exportTaskIdentifier: "t", status }),
  "t/export_tables_info_t_from_1_to_2.json": lines({ perTableStatus: [] }),
});
const RDS_FILES = ["t/shop/public.items/1/part-0.gz.parquet", "t/shop/public.orders/1/part-0.gz.parquet"];

/** Each of `uris` is refused. With a stated format, the first gives the files in `plain`. */
export const REFUSED = [
  table(
    "a Delta table",
    "lake/t",
    ["lake/t/day=1/hour=2/a.parquet"],
    ["lake/t/_delta_log/0.json", "lake/t/deletion_vector_1.bin", "lake/t/metadata/v1.metadata.json"],
    ["lake", "lake/t/day=1", "lake/t/*/*/*.parquet", "lake/t/day=1/hour=2/*.parquet", "lake/t/day=1/hour=2/a.parquet"],
    "SourceHoldsDeltaTable",
  ),
  table(
    "an Iceberg table",
    "t",
    ["t/data/0101/a.parquet", "t/data/b"],
    [`t/metadata/00001-${UUID}.metadata.json`, `t/metadata/${UUID}-m0.avro`, "t/data/c-deletes.puffin"],
    ["t/data", "t/data/*/*.parquet", "t/data/b"],
  ),
  table("a Hudi table", "t", ["t/2026/03/a.parquet"], ["t/.hoodie/hoodie.properties"], ["t", "t/2026/03", "t/*/*/*"]),
  table("part of a Hudi table", "t/eu", ["t/eu/a.parquet"], ["t/eu/.hoodie_partition_metadata"], ["t/eu"]),
  table(
    "a Paimon table",
    "t",
    ["t/day=1/bucket-0/data-0.parquet"],
    ["t/snapshot/snapshot-1", "t/snapshot/LATEST", "t/schema/schema-0", `t/manifest/manifest-list-${UUID}-0`],
    ["t", "t/day=1", "t/day=1/bucket-0/*.parquet"],
  ),
  table(
    "a transactional Hive table",
    "t",
    ["t/day=1/base_0000005/000000_0", "t/day=1/delete_delta_0000006_0000006_0000/bucket_00000"],
    [],
    ["t", "t/day=1/base_0000005", "t/day=1/base_0000005/000000_0"],
  ),
  table("a Lance dataset", "t", ["t/data/a.lance"], ["t/_versions/1.manifest"], ["t", "t/data"]),
  table("a DuckLake table", "t", [`t/day=1/ducklake-${UUID}.parquet`], [], ["t", "t/*/*.parquet"]),
  ...["_temporary/0/_temporary/attempt_1/part-1", "__magic_job-1/tasks/part-1.pending"].map((work) => ({
    name: `an unfinished job with ${work.split("/")[0]}`,
    files: { ...data("t/day=1/part-0"), ...side(`t/${work}`) },
    plain: ["t/day=1/part-0"],
    uris: ["t", "t/day=1", "t/day=1/part-*"],
    reason: "SourceIncomplete",
    message: `ROOT/t has the work folder ${work.split("/")[0]}`,
  })),
  {
    name: "a Redshift export that lacks a file",
    files: { ...data("t/000"), "t/manifest": lines({ entries: [{ url: "s3://b/x/000" }, { url: "s3://b/x/001" }] }) },
    plain: ["t/000"],
    uris: ["t", "t/manifest"],
    reason: "SourceIncomplete",
    message: "cannot be found, such as ROOT/t/001",
  },
  {
    name: "an unfinished DynamoDB export",
    files: { ...data("t/AWSDynamoDB/1/data/a.json"), "t/AWSDynamoDB/1/_started": "" },
    plain: ["t/AWSDynamoDB/1/data/a.json"],
    uris: ["t", "t/AWSDynamoDB/1/data"],
    reason: "SourceIncomplete",
    message: "has not finished",
  },
  {
    name: "a folder of DynamoDB exports",
    files: {
      ...dynamoExport(1),
      ...dynamoExport(2),
      ...data("t/AWSDynamoDB/1/data/a.json", "t/AWSDynamoDB/2/data/a.json"),
    },
    plain: ["t/AWSDynamoDB/1/data/a.json", "t/AWSDynamoDB/2/data/a.json"],
    uris: ["t", "t/AWSDynamoDB/*/data/*.json"],
    reason: "AmbiguousSource",
    message: "several DynamoDB exports",
  },
  {
    name: "an incremental DynamoDB export",
    files: { ...dynamoExport(1, { exportType: "INCREMENTAL_EXPORT" }), ...data("t/AWSDynamoDB/data/a.json") },
    plain: ["t/AWSDynamoDB/data/a.json"],
    uris: ["t/AWSDynamoDB/data", "t", "t/AWSDynamoDB/1"],
    reason: "UnsupportedFormat",
    message: "incremental DynamoDB export",
  },
  {
    name: "S3 Inventory",
    files: {
      ...data("t/data/a.csv", "t/data/b.csv"),
      "t/2026-03-01T01-00Z/manifest.json": inventory("a.csv"),
      "t/2026-03-02T01-00Z/manifest.json": inventory("b.csv"),
      "t/2026-03-02T01-00Z/manifest.checksum": "sum",
      "t/hive/dt=2026-03-02-01-00/symlink.txt": "s3://b/t/data/b.csv",
    },
    plain: ["t/data/a.csv", "t/data/b.csv"],
    uris: ["t/data", "t", "t/data/*.csv", "t/*/manifest.json"],
    reason: "AmbiguousSource",
    message: "such as ROOT/t/2026-03-02T01-00Z/manifest.json",
  },
  {
    name: "an RDS export of several tables",
    files: { ...rds("COMPLETE"), ...data(...RDS_FILES) },
    plain: RDS_FILES,
    uris: ["t"],
    reason: "AmbiguousSource",
    message: "such as ROOT/t/shop/public.items",
  },
  {
    name: "an RDS export that failed",
    files: { ...rds("FAILED"), ...data(...RDS_FILES) },
    plain: RDS_FILES.slice(1),
    uris: ["t/shop/public.orders"],
    reason: "SourceIncomplete",
    message: "has the status FAILED",
  },
];

/** Each of `uris` gives the files in `live`, and the first gives `warning`. With a stated format, it gives `plain`. */
export const FOLLOWED = [
  {
    name: "a Spark stream that was moved",
    files: {
      ...data("t/day=a b%2F/part-0.json", "t/day=a b%2F/part-1.json", "t/day=a b%2F/part-2.json"),
      "t/_spark_metadata/0": lines("v1", { path: "s3a://old/out/day=a%20b%252F/part-0.json", action: "add" }),
      "t/_spark_metadata/1": lines("v1", { path: "dbfs:/mnt/out/day=a%20b%252F/part-2.json", action: "add" }),
    },
    uris: ["t", "t/day=a b%2F", "t/*/*.json"],
    live: ["t/day=a b%2F/part-0.json", "t/day=a b%2F/part-2.json"],
    plain: ["t/day=a b%2F/part-0.json", "t/day=a b%2F/part-1.json", "t/day=a b%2F/part-2.json"],
    warning: /Left out 1 file which Spark's log .* does not list, such as .*part-1.json/,
  },
  {
    // 1 was overwritten by 2, which also has a file from a task that lost. 3 never committed. 4's markers were vacuumed.
    name: "Databricks' commits",
    files: {
      ...data(...["1-a", "2-a", "2-b", "3-a", "4-a"].map((name) => `t/part-0-tid-${name}.json`)),
      ...Object.fromEntries([1, 2, 3].map((id) => [`t/_started_${id}`, ""])),
      "t/_committed_1": lines({ added: ["part-0-tid-1-a.json"], removed: [] }),
      "t/_committed_2": lines({ added: ["part-0-tid-2-a.json"], removed: ["part-0-tid-1-a.json"] }),
      "t/_committed_vacuum9": lines({ added: [], removed: [] }),
    },
    uris: ["t", "t/*.json"],
    live: ["t/part-0-tid-2-a.json", "t/part-0-tid-4-a.json"],
    plain: ["1-a", "2-a", "2-b", "3-a", "4-a"].map((name) => `t/part-0-tid-${name}.json`),
    warning: /Left out 3 files which Databricks overwrote or never committed/,
  },
  {
    name: "a job beside a finished one",
    files: { ...data("t/part-0"), ...side("t/_SUCCESS", "t/_temporary/0/task_1/part-0") },
    uris: ["t"],
    live: ["t/part-0"],
    warning: /work folder _temporary/,
  },
  {
    name: "files in progress",
    files: data(
      "t/part-0-0",
      `t/.part-0-1.inprogress.${UUID}`,
      "t/b._COPYING_",
      "t/FlumeData.1772359200000.tmp",
      "t/+tmp/c",
    ),
    uris: ["t"],
    live: ["t/part-0-0"],
    warning: /Left out 4 files which the writer has not finished/,
  },
  {
    name: "a Redshift export over a larger one",
    files: {
      ...data("t/venue_0000_part_00", "t/venue_0001_part_00"),
      "t/venue_manifest": JSON.stringify({ entries: [{ url: "s3://b/x/venue_0000_part_00", meta: {} }] }, null, 2),
    },
    uris: ["t", "t/venue_*", "t/venue_manifest", "t/*_part_00"],
    live: ["t/venue_0000_part_00"],
    plain: ["t/venue_0000_part_00", "t/venue_0001_part_00"],
    warning: /Left out 1 file which no manifest/,
  },
  {
    name: "a Redshift export beside other files",
    files: {
      ...data("t/users_000", "t/venue_000"),
      "t/venue_manifest": lines({ entries: [{ url: "s3://b/venue_000" }] }),
    },
    uris: ["t"],
    live: ["t/users_000", "t/venue_000"],
  },
  {
    name: "Athena's UNLOAD",
    files: { ...data("t/a", "t/b"), ...side(`t/${UUID}.metadata`), [`t/${UUID}-manifest.csv`]: "s3://b/x/a\n" },
    uris: ["t", `t/${UUID}-manifest.csv`],
    live: ["t/a"],
    plain: ["t/a", "t/b"],
    warning: /Left out 1 file/,
  },
  {
    name: "checksums and descriptions",
    files: {
      ...data("t/a.json"),
      ...side("t/a.json.metadata", "t/a.json.md5", "t/a.json-metadata.json", "t/b.csv.metadata"),
    },
    uris: ["t", "t/*"],
    live: ["t/a.json"],
  },
  {
    name: "a DynamoDB export",
    files: { ...dynamoExport(1), ...data("t/AWSDynamoDB/1/data/a.json", "t/AWSDynamoDB/1/data/b.json") },
    uris: ["t", "t/AWSDynamoDB/1/data", "t/AWSDynamoDB/1/manifest-summary.json", "t/**/*.json"],
    live: ["t/AWSDynamoDB/1/data/a.json"],
    plain: ["t/AWSDynamoDB/1/data/a.json", "t/AWSDynamoDB/1/data/b.json"],
    warning: /Left out 1 file/,
  },
  {
    name: "one table of an RDS export",
    files: { ...rds("COMPLETE"), ...data(RDS_FILES[0]) },
    uris: ["t", "t/shop/public.items"],
    live: [RDS_FILES[0]],
  },
];
