import { gzipSync, zstdCompressSync } from "node:zlib";
import { expect, inject, test } from "vitest";
import { openStorage } from "../../loader/storage/open.ts";
import { batchesOf, readText } from "../testbed/text-source.ts";

const { endpoint, env } = inject("s3");
const storage = openStorage({
  s3: { endpoint, secretName: "lake" },
  readSecret: async () => env,
  retry: (call) => call(),
});

test("a folder of unlike files gives every row", async () => {
  const root = "s3://lake/text/exports [2026] (final)";
  const files = {
    "a b+c.CSV": "id,name\n1,Zoë\n",
    "b.gz": gzipSync("name;id\r\nZoë;2\r\n"),
    c: zstdCompressSync(Buffer.from("\ufeffid\tname\r\n3\tZoë", "utf16le")),
    "d.csv": "",
    _SUCCESS: "{}",
    ".a.csv.crc": "crc",
  };
  for (const [name, body] of Object.entries(files)) await storage.put(`${root}/${name}`, Buffer.from(body));
  for (const uri of [root, "s3://lake/text/exports*"]) {
    const { documents } = await readText(storage, { root: uri, csv: { types: { id: "integer" } } });
    expect(documents).toEqual([1, 2, 3].map((id) => ({ id, name: "Zoë" })));
  }
});

test("a large file is split between records, and refused once it has changed", async () => {
  const root = "s3://lake/text/large.csv";
  const note = "one\ntwo, three ".repeat(20);
  const text = `id,note\n${Array.from({ length: 10_000 }, (_, id) => `${id},"${note}"\n`).join("")}`;
  await storage.put(root, Buffer.from(text));
  const source = await readText(storage, { root, splitBytes: 800_000 });
  expect(source.splits).toHaveLength(4);
  expect(source.listed).toEqual(
    Array.from({ length: 10_000 }, (_, id) => [2 + 21 * id, JSON.stringify({ id: `${id}`, note })]),
  );

  await storage.put(root, Buffer.from(text.replace("one", "ONE")));
  await expect(batchesOf(storage, source, source.splits[2])).rejects.toMatchObject({ reason: "SourceChanged" });
});
