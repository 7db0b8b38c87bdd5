import { hash } from "node:crypto";
import { globSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, cached } from "../../testbed/cache.ts";
import { startIceberg } from "../../testbed/iceberg.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { python } from "../../testbed/python.ts";
import { dataSet } from "./data.ts";

/** Gives a cached folder, which `write` fills. That gets the folder, and the table `iceberg` in it. */
async function cachedFolder(name, write) {
  const folder = join(CACHE, "bench", `iceberg-${name}`);
  await cached(`the Iceberg table ${name}`, join(folder, "written"), async () => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const { url, stop } = await startIceberg({ heap: "3g" });
    await write(folder, icebergTable({ url, location: join(folder, "iceberg") })).finally(stop);
    writeFileSync(join(folder, "written"), "");
  });
  return folder;
}

/** 1,000 files in each commit, each with statistics for 20 columns. */
export function manyFiles(commits) {
  return cachedFolder(`${commits * 1000}-files`, async (_, table) => {
    const names = Array.from({ length: 20 }, (_, n) => `column${n}`);
    const each = (value) => Object.fromEntries(names.map((name) => [name, value(name)]));
    const columns = { day: "string", ...each(() => "string") };
    await table.write({
      op: "create",
      columns,
      partitionBy: ["day"],
      rows: [{ day: "0", ...each((name) => `value of ${name}`) }],
    });
    const [first] = globSync(join(table.location, "data/*/*.parquet"));
    for (let day = 1; day <= commits; day++) {
      const partition = join(table.location, `data/day=${day}`);
      mkdirSync(partition);
      const paths = Array.from({ length: 1000 }, (_, n) => join(partition, `${n}-${first.split("/").at(-1)}`));
      // A file can have only so many links.
      writeFileSync(paths[0], readFileSync(first));
      for (const path of paths.slice(1)) linkSync(paths[0], path);
      const files = paths.map((path) => ({ path, rows: 1, partition: { day: String(day) }, statsOf: first }));
      await table.write({ op: "addFiles", files });
    }
  });
}

/** The small documents as typed columns, in one set of Parquet files that both `delta` and `iceberg` list. */
export async function sameFiles(rows) {
  const data = await dataSet("small", rows);
  const folder = await cachedFolder(`${rows}-small`, async (folder, table) => {
    const listed = await python(
      `
import json, sys, pyarrow.parquet as pq
from deltalake import DeltaTable, write_deltalake
write_deltalake(sys.argv[2], pq.read_table(sys.argv[1]))
print(json.dumps([{"path": path, "rows": pq.read_metadata(path).num_rows} for path in DeltaTable(sys.argv[2]).file_uris()]))`,
      join(data.folder, "data.parquet"),
      join(folder, "delta"),
    );
    const maker = { name: "string", country: "string", rating: "long" };
    const columns = {
      id: "string",
      title: "string",
      body: "string",
      price: "double",
      stock: "long",
      active: "boolean",
      maker,
      tags: ["string"],
    };
    await table.write({ op: "create", columns }, { op: "mapNames" }, { op: "addFiles", files: JSON.parse(listed) });
  });
  return { ...data, folder };
}

/** Twice that many rows with ids of 36 characters. Ten commits then delete every second row by its id. */
export function equalityDeletes(count) {
  return cachedFolder(`${count}-deletes`, async (_, table) => {
    const id = (n) => hash("md5", String(n)).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
    const tenths = Array.from({ length: 10 }, (_, tenth) =>
      Array.from({ length: count / 5 }, (_, n) => tenth * (count / 5) + n),
    );
    await table.write({ op: "create", columns: { id: "string", n: "long" } });
    for (const numbers of tenths) await table.write({ op: "append", rows: numbers.map((n) => ({ id: id(n), n })) });
    for (const tenth of tenths.keys()) {
      const keys = Array.from({ length: count / 10 }, (_, n) => ({ id: id(2 * (n * 10 + tenth)) }));
      await table.write({ op: "equalityDelete", by: ["id"], keys });
    }
  });
}
