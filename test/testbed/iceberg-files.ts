import { randomUUID } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { DuckDBInstance } from "@duckdb/node-api";
import avro from "avsc";
import { RoaringBitmap32 } from "roaring-wasm";
import { sourceSpec } from "../../crds/spec/source.ts";
import { pinSource } from "../../loader/source/source.ts";
import { batchesOf, memoryStorage, readText } from "./text-source.ts";

// Iceberg tables that are put together in memory, for what no writer would write and for tests that need no server.

export const TABLE = "/data/t";
/** Snapshot ids count up from this, where a double cannot tell one from the next. */
const FIRST_ID = 8271744332764321989n;

let connection;

/** The rows of a query as Parquet. `ids` is DuckDB's FIELD_IDS, such as "{id: 1}". */
export async function parquet(query, ids = undefined) {
  connection ??= DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false", threads: "1" }).then((db) =>
    db.connect(),
  );
  const folder = mkdtempSync(join(tmpdir(), "indexload-iceberg-"));
  try {
    const options = `FORMAT parquet${ids ? `, FIELD_IDS ${ids}` : ""}`;
    const { rowsChanged } = await (await connection).run(`COPY (${query}) TO '${folder}/file' (${options})`);
    return { body: readFileSync(join(folder, "file")), record_count: rowsChanged };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A position delete file, from each data file's path to its positions. */
export async function positionFile(byPath) {
  const rows = Object.entries(byPath).flatMap(([path, positions]) =>
    positions.map((at) => `('${path}', ${at}::BIGINT)`),
  );
  const query = `FROM (VALUES ${rows}) t(file_path, pos)`;
  return { ...(await parquet(query, "{file_path: 2147483546, pos: 2147483545}")), content: 1 };
}

export function vectorFile(dataFile, positions) {
  const bitmap = new RoaringBitmap32(positions);
  const data = Buffer.concat([Buffer.from(Uint32Array.of(1681511377, 1, 0, 0).buffer), bitmap.serialize("portable")]);
  bitmap.dispose();
  const bigEndian = (value) => Buffer.from(Uint32Array.of(value).buffer).reverse();
  return {
    body: Buffer.concat([
      Buffer.from("PFA1"),
      bigEndian(data.length),
      data,
      bigEndian(crc32(data)),
      Buffer.from("PFA1"),
    ]),
    content: 1,
    file_format: "PUFFIN",
    record_count: positions.length,
    referenced_data_file: dataFile,
    content_offset: 4,
    content_size_in_bytes: data.length + 8,
  };
}

const SYNC = Buffer.alloc(16, 7);
const encode = (schema, value) => avro.Type.forSchema(schema).toBuffer(value);
const [LONG, BYTES, NOTES] = ["long", "bytes", { type: "map", values: "bytes" }].map((each) =>
  avro.Type.forSchema(each),
);

/** An Avro file with a block for each list of records. */
export function avroFile(schema, blocks, { notes = {}, compress = (bytes) => bytes, type = undefined } = {}) {
  const meta = Object.entries({ "avro.schema": JSON.stringify(schema), ...notes });
  const header = NOTES.toBuffer(Object.fromEntries(meta.map(([key, value]) => [key, Buffer.from(value)])));
  const parts = blocks.flatMap((records) => {
    const bytes = Buffer.concat(records.map((each) => type?.toBuffer(each) ?? encode(schema, each)));
    return [LONG.toBuffer(records.length), BYTES.toBuffer(compress(bytes)), SYNC];
  });
  return Buffer.concat([Buffer.from("Obj\x01"), header, SYNC, ...parts]);
}

/** Every field may be null. */
const record = (name, fields) => ({
  type: "record",
  name,
  fields: fields.map(([id, name, type]) => ({ name, type: ["null", type], default: null, "field-id": id })),
});
const pairs = (id, type) => ({
  type: "array",
  items: record(`k${id}`, [
    [id, "key", "int"],
    [id + 1, "value", type],
  ]),
});

const LIST = record("manifest_file", [
  [500, "manifest_path", "string"],
  [501, "manifest_length", "long"],
  [502, "partition_spec_id", "int"],
  [515, "sequence_number", "long"],
  [517, "content", "int"],
]);

function manifestSchema(spec) {
  const partition = record(
    "r102",
    spec.map(({ stored = "string" }, at) => [1000 + at, `p${at}`, stored]),
  );
  const file = record("r2", [
    [134, "content", "int"],
    [100, "file_path", "string"],
    [101, "file_format", "string"],
    [102, "partition", partition],
    [103, "record_count", "long"],
    [104, "file_size_in_bytes", "long"],
    [110, "null_value_counts", pairs(121, "long")],
    [125, "lower_bounds", pairs(126, "bytes")],
    [128, "upper_bounds", pairs(129, "bytes")],
    [131, "key_metadata", "bytes"],
    [135, "equality_ids", { type: "array", items: "long" }],
    [143, "referenced_data_file", "string"],
    [144, "content_offset", "long"],
    [145, "content_size_in_bytes", "long"],
  ]);
  return record("manifest_entry", [
    [0, "status", "int"],
    [3, "sequence_number", "long"],
    [2, "data_file", file],
  ]);
}

const types = new Map();

function typedFile(schema, records, notes = {}) {
  const key = JSON.stringify(schema);
  if (!types.has(key)) types.set(key, avro.Type.forSchema(schema));
  return avroFile(schema, [records], { notes, type: types.get(key) });
}

/** A schema's fields, from `{name: type}`. Their ids count from 1. A type may be `[type, initial default]`. */
export function fieldsOf(columns, firstId = 1) {
  return Object.entries(columns).map(([name, given], at) => {
    const [type, initial] = [given].flat(1);
    return { id: firstId + at, name, type, required: false, "initial-default": initial };
  });
}

/** A table at TABLE, which may say that it is elsewhere. A spec's field may give its Avro type as `stored`. */
export class MemoryTable {
  /** By path below /data. */
  files = {};
  #manifests = new Map();
  #count = 0;

  constructor(fields, { specs = [[]], location = TABLE, ...more } = {}) {
    this.metadata = {
      "format-version": 2,
      "table-uuid": randomUUID(),
      location,
      schemas: [{ "schema-id": 0, fields }],
      "current-schema-id": 0,
      "partition-specs": specs.map((each, id) => ({ "spec-id": id, fields: each })),
      "current-snapshot-id": -1,
      snapshots: [],
      refs: {},
      ...more,
    };
  }

  /** Stores a data or delete file, and gives its entry. `more` may have `spec`, `partition` as a list, and `sequence`. */
  file({ body, ...file }, more = {}) {
    const path = this.#store(`data/${++this.#count}`, body);
    return { file_path: path, file_format: "PARQUET", file_size_in_bytes: body.length, ...file, ...more };
  }

  #store(path, body) {
    this.files[`t/${path}`] = body;
    return `${this.metadata.location}/${path}`;
  }

  setSchema(fields) {
    const id = this.metadata.schemas.length;
    this.metadata.schemas.push({ "schema-id": id, fields });
    this.metadata["current-schema-id"] = id;
  }

  /** Makes a snapshot the current one, and gives its id. A manifest that loses a file is written again. */
  commit(add, { remove = [], operation = "overwrite", inline = false } = {}) {
    const { metadata } = this;
    const [parent, number] = [metadata["current-snapshot-id"], ++this.#count];
    const id = String(FIRST_ID + BigInt(number));
    const sequence = metadata["format-version"] === 1 ? null : number;
    const kept = (this.#manifests.get(parent) ?? []).flatMap((manifest) => {
      const live = manifest.entries.filter(({ status }) => status !== 2);
      if (!live.some(({ file }) => remove.includes(file))) return manifest;
      const entries = live.map(({ file, sequence_number }) => ({
        file,
        status: remove.includes(file) ? 2 : 0,
        sequence_number: sequence_number ?? manifest.sequence_number,
      }));
      return this.#manifest(entries, sequence);
    });
    const groups = Map.groupBy(add, ({ spec = 0, content }) => `${spec} ${Boolean(content)}`).values();
    const added = [...groups].map((files) =>
      this.#manifest(
        files.map((file) => ({ file, status: 1, sequence_number: file.sequence })),
        sequence,
      ),
    );
    const manifests = [...added, ...kept];
    this.#manifests.set(id, manifests);
    metadata.snapshots.push({
      "snapshot-id": id,
      "parent-snapshot-id": parent === -1 ? undefined : parent,
      "timestamp-ms": 1000 + number,
      "schema-id": metadata["current-schema-id"],
      summary: { operation },
      ...(inline
        ? { manifests: manifests.map(({ manifest_path }) => manifest_path) }
        : { "manifest-list": this.#store(`metadata/snap-${id}-1.avro`, typedFile(LIST, manifests)) }),
    });
    metadata["current-snapshot-id"] = id;
    return id;
  }

  #manifest(entries, sequence) {
    const { spec = 0, content = 0 } = entries[0].file;
    const records = entries.map(({ file, ...entry }) => {
      const partition = Object.fromEntries((file.partition ?? []).map((value, at) => [`p${at}`, value]));
      return { ...entry, data_file: { ...file, partition } };
    });
    const schema = manifestSchema(this.metadata["partition-specs"][spec].fields);
    const body = typedFile(schema, records, { "partition-spec-id": String(spec) });
    return {
      entries,
      manifest_path: this.#store(`metadata/m${++this.#count}.avro`, body),
      manifest_length: body.length,
      partition_spec_id: spec,
      sequence_number: sequence,
      content: Math.min(content, 1),
    };
  }

  expire(...ids) {
    this.metadata.snapshots = this.metadata.snapshots.filter((each) => !ids.includes(each["snapshot-id"]));
  }

  /** Every file, by path below /data. Snapshot ids are numbers in the metadata file. */
  contents() {
    const json = JSON.stringify(this.metadata).replace(/(snapshot-id":)"(\d+)"/g, "$1$2");
    return { ...this.files, "t/metadata/v1.metadata.json": json };
  }

  /** As `readText`. */
  read(options = {}) {
    return readText(memoryStorage(this.contents()), { root: TABLE, ...options });
  }

  pin({ since = undefined, like = undefined, splitBytes = Number.POSITIVE_INFINITY, ...spec } = {}) {
    const [storage, source] = [memoryStorage(this.contents()), sourceSpec.parse({ uri: TABLE, ...spec })];
    return pinSource(
      storage,
      source,
      TABLE,
      () => splitBytes,
      since && JSON.parse(JSON.stringify(since)),
      undefined,
      like,
    );
  }

  /** The rows of some splits, each as its commit, + or -, and its JSON. It checks the splits' counts. */
  async changesIn(pinned, splits = pinned.splits) {
    const [storage, lines] = [memoryStorage(this.contents()), []];
    for (const split of splits) {
      const own = (await batchesOf(storage, pinned, split)).flatMap(({ rows, orderOf }) =>
        rows.map(
          ({ number, deleted, json }) => `${orderOf?.(number) ?? split.order ?? 0}${deleted ? "-" : "+"}${json}`,
        ),
      );
      if ((split.rows ?? own.length) !== own.length) throw new Error(`${split.rows} rows were planned, not ${own}`);
      lines.push(...own);
    }
    return lines.sort();
  }
}
