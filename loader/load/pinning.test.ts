import { expect, test } from "vitest";
import { indexLoadSpec } from "../../crds/indexload.ts";
import { fieldsOf, MemoryTable, parquet, TABLE } from "../../test/testbed/iceberg-files.ts";
import { memoryStorage } from "../../test/testbed/text-source.ts";
import { pinLoad } from "./pinning.ts";

test("a nested id is looked for past the files that deletes have emptied", async () => {
  const table = new MemoryTable(fieldsOf({ key: { type: "struct", fields: fieldsOf({ id: "int" }, 2) } }), {
    specs: [[], []],
  });
  const row = await parquet("SELECT {id: 1} AS key", "{key: {__duckdb_field_id: 1, id: 2}}");
  const pin = (idField) => {
    const spec = indexLoadSpec.parse({
      source: { uri: TABLE },
      document: { idField },
      target: { urls: ["http://es"], index: "rows" },
    });
    return pinLoad({ storage: memoryStorage(table.contents()), root: TABLE }, spec, () => Number.POSITIVE_INFINITY);
  };
  table.commit([1, 2, 3, 4].map(() => table.file(row)));
  table.commit([table.file({ ...row, content: 2, equality_ids: [2] })]);
  expect((await pin("key.id")).plan.document.idField).toBe("key.id");

  table.commit([table.file(row, { spec: 1, partition: [] })]);
  expect((await pin("key.ID")).plan.document.idField).toBe("key.id");
  await expect(pin("key.other")).rejects.toThrow("key.other");
});
