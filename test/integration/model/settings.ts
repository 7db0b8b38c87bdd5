import fc from "fast-check";
import { indexLoad } from "../../../crds/indexload.ts";
import { API_VERSION } from "../../../crds/names.ts";
import { transformOf } from "./transform.ts";

/** What stays the same through a sequence. The first value is the default, and a repeated one is chosen more often. */
const SETTINGS = {
  /** A "table" is Delta's. The number after "iceberg" is its format version. */
  source: ["table", "tableWithFeed", "iceberg2", "iceberg3", "files", "files", "filesWithoutIds"],
  partitioned: [false, false, true],
  /** "json" has the document in a column of JSON text, and "jsonWithoutKeys" leaves its id, routing and version out. */
  shape: ["columns", "json", "jsonWithoutKeys"],
  /** How files hold their rows. */
  dialect: ["plain", "plain", "hits"],
  routing: [false, true],
  transform: [false, false, true],
  /** "versioned" is `index` with a versionField, which no other operation takes. */
  operation: ["index", "versioned", "versioned", "upsert", "create"],
  mode: ["Append", "Append", "Replace"],
  /** "perRow" has an index for each value of `route`, whether or not that is the routing too. */
  indices: ["one", "one", "perRow"],
  /** A row may say that it deletes its id. */
  deleteRows: [false, false, true],
  /** With 20, a node of up to five cores is sent large blocks. */
  shards: [1, 1, 1, 2, 2, 3, 3, 20],
  workers: [1, 1, 2],
  /** Who audits, and resolves changes. By itself, the driver would do all that is this small. */
  passes: ["driver", "workers"],
  validation: ["Count", "Count", "Ids"],
  /** With "several", a partition's checkpoints take turns among files, as on GCS. */
  checkpointFiles: ["one", "several"],
  /** A table is loaded by its name in a catalog. */
  named: [false, false, true],
};

/** The share of rows that may fail in a run that is `strict`. */
export const STRICT_SHARE = 0.2;

export const anySettings = fc
  .record(Object.fromEntries(Object.entries(SETTINGS).map(([name, values]) => [name, fc.constantFrom(...values)])))
  .map((all) => Object.fromEntries(Object.entries(all).filter(([name, value]) => value !== SETTINGS[name][0])));

export function withDefaults(given) {
  const all = { ...Object.fromEntries(Object.entries(SETTINGS).map(([name, [first]]) => [name, first])), ...given };
  const hasIds = all.source !== "filesWithoutIds";
  const format = { table: "delta", iceberg: "iceberg", files: "ndjson" }[/^[a-z]+/.exec(all.source)[0]];
  const perRow = hasIds && all.indices === "perRow";
  return {
    ...all,
    hasIds,
    perRow,
    mode: perRow ? "Append" : all.mode,
    deleteRows: hasIds && all.deleteRows,
    format,
    isTable: format !== "ndjson",
    named: all.named && format !== "ndjson",
    /** `route` is part of a document's address. */
    routing: perRow || (hasIds && all.routing),
    routingField: hasIds && all.routing,
    versioned: hasIds && all.operation === "versioned",
    operation: all.operation === "versioned" ? "index" : all.operation,
  };
}

export function indexDefinition({ shards, shape }) {
  // A document that does not keep its version is lowered only once the cluster has forgotten its delete.
  const forgetting = shape === "jsonWithoutKeys" ? { gc_deletes: "100ms" } : {};
  return {
    settings: { number_of_shards: shards, number_of_replicas: 0, ...forgetting },
    mappings: { dynamic: false, properties: { age: { type: "integer" } } },
  };
}

export function manifestOf(settings, { url, index, source, store, naming = { uri: source } }, options) {
  const { full, strict, operation = settings.operation, runToken, annotations } = options;
  return indexLoad.parse({
    apiVersion: API_VERSION,
    kind: "IndexLoad",
    metadata: { name: "load", annotations },
    spec: {
      source: {
        ...naming,
        format: settings.format,
        json: settings.isTable ? undefined : { dialect: settings.dialect },
        incremental: !full,
      },
      transform: settings.transform ? transformOf(source) : undefined,
      document: {
        ...(settings.hasIds && (settings.perRow ? { idFields: ["id"] } : { idField: "id" })),
        deleteField: settings.deleteRows ? "gone" : undefined,
        jsonField: settings.shape === "columns" ? undefined : "json",
        routingField: settings.routingField ? "route" : undefined,
        versionField: settings.versioned ? "v" : undefined,
      },
      target: {
        urls: [url],
        ...(settings.perRow ? { indexPerRow: `${index}-{route}` } : { index }),
        mode: settings.mode,
        operation,
        allowEmpty: true,
        ...indexDefinition(settings),
      },
      store: { uri: store },
      throughput: { minWorkers: settings.workers },
      failures: { stopAbove: strict ? `${STRICT_SHARE * 100}%` : "100%" },
      validation: { mode: settings.validation },
      runToken,
    },
  });
}
