import { expect, test } from "vitest";
import { locationInTable } from "./location.ts";

const ABFSS = "abfss://lake@acme.dfs.core.windows.net";

test.each([
  ["s3a://lake/a%20b", "s3://lake/a%20b"],
  ["S3N://lake/a?b#c", "s3://lake/a?b#c"],
  ["s3n://KEY:se%2Fcret@lake/a@b", "s3://lake/a@b"],
  ["gs://lake/a", "gs://lake/a"],
  ["az://lake/a@b", "az://lake/a@b"],
  ["abfs://lake/a", "az://lake/a"],
  ["abfs://lake@acme.dfs.core.windows.net/A", `${ABFSS}/A`],
  ["wasbs://lake@Acme.blob.core.windows.net/a", `${ABFSS}/a`],
  ["abfss://lake:password@acme.dfs.core.windows.net/a", undefined],
  ["abfss://lake@acme.dfs.core.windows.net@example.com/a", undefined],
  ["hdfs://node/a", undefined],
  ["a/b", undefined],
])("%s in a table's metadata names %s, wherever the table is", (uri, location) => {
  for (const folder of ["/table", "s3://lake/table", `${ABFSS}/table`])
    expect(locationInTable(uri, folder)).toBe(location);
});

test.each(["/a%20b", "file:/a%20b", "file:///a%20b", "file://localhost/a%20b"])(
  "only a table on a disk may name %s",
  (uri) => {
    expect(locationInTable(uri, "/table")).toBe("/a%20b");
    for (const folder of ["s3://lake/t", "gs://lake/t", "az://lake/t", `${ABFSS}/t`])
      expect(locationInTable(uri, folder)).toBeUndefined();
  },
);

test("a file on another machine has no location", () => {
  expect(locationInTable("file://server/a", "/table")).toBeUndefined();
});
