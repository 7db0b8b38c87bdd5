import { expect, test } from "vitest";
import { tableScenario } from "./loads.ts";
import { create } from "./tables.ts";

// A run may skip the files whose bounds rule out a commit's equality deletes. These ascending values are easy to put in a wrong order.

const LONG = "0123456789abcdef";
const KEYS = {
  // Bounds keep 16 characters. UTF-8 and UTF-16 disagree on whether U+FFFD comes before an emoji.
  text: ["string", "", `${LONG}a`, `${LONG}b`, "Z", "a", "\uFFFD", "😀", "\u{10FFFF}".repeat(17)],
  int: ["int", -2147483648, -256, -1, 0, 255, 256, 2147483647],
  long: ["long", "-9223372036854775808", "-1", "4294967296", "9007199254740992", "9007199254740993"],
  decimal: ["decimal(9,2)", "-9999999.99", "-1.29", "-1.28", "0.00", "1.27", "1.28", "327.68"],
  date: ["date", "0001-01-01", "1969-12-31", "1970-01-01", "2026-01-02"],
  at: ["timestamptz_ns", "1969-12-31T23:59:59.999999999Z", "1970-01-01T00:00:00Z", "1970-01-01T00:00:00.000000001Z"],
  uuid: ["uuid", ...["00", "7f", "80", "ff"].map((byte) => `${byte}000000-0000-0000-${byte}00-000000000000`)],
  bytes: ["binary", "", "AA==", "fw==", "gA==", Buffer.alloc(17, 255).toString("base64")],
  flag: ["boolean", false, true],
};

test("an incremental run finds the rows of an equality delete, whatever the type and the bounds of its column", async () => {
  const s = tableScenario();
  const names = Object.keys(KEYS);
  const valuesOf = (name) => [null, ...KEYS[name].slice(1)];
  // Each file has two neighbouring values of one column, so a wrong order turns some file's bounds around.
  let live = names.flatMap((name) =>
    valuesOf(name).flatMap((value, at) =>
      [at, at + 1].map((part) => ({ id: `${name} ${at} ${part}`, by: name, part, [name]: value })),
    ),
  );
  const types = Object.fromEntries(names.map((name) => [name, KEYS[name][0]]));
  await s.table.write(
    create({
      version: 3,
      columns: { id: "string", by: "string", part: "int", ...types },
      partitionBy: ["by", "part"],
      rows: live,
    }),
  );
  await s.succeed({ document: { idField: "id", include: ["id"] } });
  await s.table.write(
    { op: "promoteColumn", name: "int", to: "long" },
    { op: "promoteColumn", name: "decimal", to: "decimal(30,2)" },
  );

  for (const at of [0, 2, 4, 6, 8]) {
    const deletes = names
      .filter((name) => at < valuesOf(name).length)
      .map((name) => ({
        op: "equalityDelete",
        by: [name, "by"],
        keys: [{ [name]: valuesOf(name)[at], by: name }],
        global: true,
      }));
    await s.table.write(...deletes);
    await s.succeed();
    live = live.filter(({ id }) => !id.includes(` ${at} `));
    expect(new Set((await s.es.documents(s.index)).keys())).toEqual(new Set(live.map(({ id }) => id)));
  }
});

test("it finds them by a column that a file lacks, or has no statistics for", async () => {
  const s = tableScenario();
  const rows = (ids, more = {}) => ({ op: "append", rows: ids.map((id) => ({ id, ...more })) });
  await s.table.write(
    create({ version: 3, columns: { id: "int" }, rows: undefined }),
    rows([1, 2, 3]),
    { op: "addColumn", name: "kind", type: "string", default: "old" },
    { op: "addColumn", name: "s", type: { k: "int" } },
    rows([4, 5], { kind: "new" }),
    { op: "setProperty", name: "write.metadata.metrics.default", to: "none" },
    rows([6, 7], { kind: "new", s: { k: 1 } }),
    { op: "setProperty", name: "write.metadata.metrics.default", to: "full" },
  );
  await s.succeed({});
  await s.table.write(
    { op: "equalityDelete", by: ["id", "kind"], keys: [{ id: 1, kind: "old" }] },
    { op: "equalityDelete", by: ["id", "s.k"], keys: [{ id: 2 }, { id: 4, s: { k: null } }] },
    { op: "equalityDelete", by: ["id"], keys: [{ id: 6 }] },
  );
  await s.succeed();
  expect([...(await s.es.documents(s.index)).keys()].sort()).toEqual(["3", "5", "7"]);
});
