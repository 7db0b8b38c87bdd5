import { expect, test } from "vitest";
import {
  fieldsOf,
  MemoryTable,
  parquet,
  positionFile,
  TABLE,
  vectorFile,
} from "../../../test/testbed/iceberg-files.ts";
import { seededRandom } from "../../../test/testbed/random.ts";
import { positionBetween } from "../position.ts";

const FIELDS = fieldsOf({ id: "long", file: "string" });
const KEYS = [0, 1, 2, 3];
const FOUR = await parquet("FROM range(4) t(id)", "{id: 1}");
const EQUALITY = await Promise.all(
  KEYS.map(async (id) => ({ ...(await parquet(`SELECT ${id} AS id`, "{id: 1}")), content: 2, equality_ids: [1], id })),
);
/** Each deletes one position from every data file that a test could have. */
const POSITIONS = await Promise.all(
  KEYS.map(async (id) => {
    const paths = Array.from({ length: 200 }, (_, number) => [`${TABLE}/data/${number}`, [id]]);
    return { ...(await positionFile(Object.fromEntries(paths))), id };
  }),
);

/** Which rows a set of files gives, straight from the specification. Each file has the commit that added it as `at`. */
function rowsOf(files) {
  return files
    .filter(({ content }) => !content)
    .flatMap(({ file_path, at, partition: [name] }) => {
      const deletes = files.filter(
        (each) => each.content && each.at >= at && (each.spec || each.partition[0] === name),
      );
      const vector = deletes.find((each) => each.referenced_data_file === file_path);
      const byPosition = vector?.ids ?? deletes.filter(({ content }) => content === 1).map(({ id }) => id);
      const byValue = deletes.filter((each) => each.content === 2 && each.at > at).map(({ id }) => id);
      const ids = KEYS.filter((id) => !byPosition.includes(id) && !byValue.includes(id));
      return ids.map((id) => `${file_path} {"id":${id},"file":"${name}"}`);
    });
}

/** Adds and removes files of every kind. Removing a delete brings rows back, which few writers do. */
function randomCommit(table, files, at, random) {
  const pick = (list) => list[Math.floor(random() * list.length)];
  const place = () => ({ at, partition: [pick(["a", "b"])] });
  const remove = files.filter(() => random() < 0.08);
  const add = [
    random() < 0.5 && table.file(FOUR, place()),
    random() < 0.3 && table.file(pick(EQUALITY), random() < 0.5 ? place() : { at, spec: 1 }),
    random() < 0.25 && table.file(pick(POSITIONS), place()),
  ].filter(Boolean);
  const target = random() < 0.25 && pick(files.filter(({ content }) => !content));
  if (target) {
    const ids = [...new Set([pick(KEYS), pick(KEYS)])];
    add.push(table.file(vectorFile(target.file_path, ids), { at, ids, partition: target.partition }));
    remove.push(...files.filter((each) => each.referenced_data_file === target.file_path));
  }
  // What a rewrite does to the rows must never show, so it need not keep them.
  const operation = random() < 0.15 ? "replace" : "overwrite";
  table.commit(add, { remove, operation });
  return { operation, files: [...files.filter((each) => !remove.includes(each)), ...add] };
}

test("the changes are the rows that each commit added and removed, in any history", async () => {
  const onlyIn = (rows, others, mark) =>
    rows.filter((row) => !others.includes(row)).map((row) => mark + row.split(" ")[1]);
  for (let seed = 0; seed < (process.env.SOAK ? 500 : 15); seed++) {
    const random = seededRandom(seed);
    const table = new MemoryTable(FIELDS, { specs: [[{ transform: "identity", "source-id": 2 }], []] });
    let files = [];
    for (let at = -4; at <= 0; at++) ({ files } = randomCommit(table, files, at, random));
    const { position: since } = await table.pin();
    const expected = [];
    for (let at = 1; at <= 9; at++) {
      const next = randomCommit(table, files, at, random);
      const [before, after] = [rowsOf(files), rowsOf(next.files)];
      if (next.operation !== "replace")
        expected.push(...onlyIn(before, after, `${at}-`), ...onlyIn(after, before, `${at}+`));
      files = next.files;
    }
    const changed = await table.pin({ since, splitBytes: seed % 5 === 0 ? 100 : undefined });
    expect(await table.changesIn(changed), `seed ${seed}`).toEqual(expected.sort());
    expect(changed.changes.lag).toBe(9);

    // The run may then pin the whole table, which has moved on, and read it with the layout of the changes.
    randomCommit(table, files, 10, random);
    const whole = await table.pin({ like: changed });
    expect(await table.changesIn(changed, whole.splits), `seed ${seed}`).toEqual(
      onlyIn(rowsOf(files), [], "0+").sort(),
    );
  }
});

async function loaded(fields = FIELDS, options = {}) {
  const table = new MemoryTable(fields, options);
  const data = table.file(FOUR);
  const [first, second] = [table.commit([data]), table.commit([table.file(EQUALITY[0])])];
  return { table, data, first, second, since: (await table.pin()).position };
}

test("many commits of equality deletes make one split for a file, and none where the bounds rule them out", async () => {
  const int = (value) => Buffer.from(Int32Array.of(value).buffer);
  const long = (value) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer);
  const bounded = (lower, upper, nulls) => ({
    lower_bounds: [{ key: 1, value: lower }],
    upper_bounds: [{ key: 1, value: upper }],
    null_value_counts: [{ key: 1, value: nulls }],
  });
  const table = new MemoryTable(FIELDS);
  const ranges = [
    [-1, 1, 0],
    [3, 256, 0],
    [-9, 0, 0],
    [4, 9, 0],
    [4, 9, 1],
  ];
  const files = ranges.map(([lower, upper, nulls]) => table.file(FOUR, bounded(int(lower), int(upper), nulls)));
  table.commit(files);
  const { position: since } = await table.pin();
  for (const id of [1, 2, 3]) table.commit([table.file(EQUALITY[id], bounded(long(id), long(id), 1))]);
  const { splits } = await table.pin({ since });
  expect(splits.map(({ file }) => file)).toEqual([0, 1, 4].map((at) => files[at].file_path));
});

test("a compaction loads nothing, even once the position and its files have expired", async () => {
  const { table, data, first, second, since } = await loaded();
  table.commit([table.file(FOUR)], { remove: [data], operation: "replace" });
  delete table.files[data.file_path.slice("/data/".length)];
  expect(await table.pin({ since })).toMatchObject({ splits: [], changes: { lag: 1, fromSnapshot: second } });
  table.expire(first, second);
  table.commit([table.file(EQUALITY[1])]);
  const changed = await table.pin({ since });
  expect([changed.changes.lag, await table.changesIn(changed)]).toEqual([2, ['1-{"id":1,"file":null}']]);
});

test("a table that was empty is followed from its oldest snapshot, whatever that is", async () => {
  const table = new MemoryTable(FIELDS, { "format-version": 1 });
  const { position: since } = await table.pin();
  const data = table.file(FOUR);
  const first = table.commit([data]);
  table.commit([table.file(FOUR)], { remove: [data], operation: "replace" });
  table.expire(first);
  expect(await table.changesIn(await table.pin({ since }))).toHaveLength(4);
});

const rollBack = (table, id) => Object.assign(table.metadata, { "current-snapshot-id": id });

test.each([
  ["expired", ({ table, second }) => table.commit([]) && table.expire(second), "HistoryGone", "has expired"],
  [
    "lost a later commit",
    ({ table }) => table.expire([table.commit([]), table.commit([])][0]),
    "HistoryGone",
    "between them",
  ],
  ["rolled back", ({ table, first }) => rollBack(table, first), "HistoryGone", "was rolled back"],
  [
    "rolled back and written to",
    ({ table, first }) => rollBack(table, first) && table.commit([]),
    "HistoryGone",
    "was rolled back",
  ],
  ["made again", ({ table }) => Object.assign(table.metadata, { "table-uuid": "new" }), "TableReplaced", "a new one"],
  ["was loaded as Delta", ({ since }) => delete since.snapshot, "TableReplaced", "another format"],
])("a table that %s stops the run, and says how to reload", async (_, change, reason, why) => {
  const state = await loaded();
  change(state);
  await expect(state.table.pin({ since: state.since })).rejects.toMatchObject({
    reason,
    message: expect.stringMatching(`${why}.*To load everything again`),
  });
});

test("after a run that did not finish, the table must still follow from what that run began to write", async () => {
  const { table, first, second, since } = await loaded();
  const begun = table.commit([table.file(EQUALITY[1])]);
  const held = positionBetween(since, (await table.pin({ since })).position);
  table.commit([table.file(EQUALITY[2])]);
  expect(await table.changesIn(await table.pin({ since: held }))).toHaveLength(2);
  rollBack(table, second);
  await expect(table.pin({ since: held })).rejects.toThrow(`snapshot ${begun}, which a run has written rows of`);

  // A run of an earlier snapshot puts old rows back, so the next one must go on from there.
  const older = positionBetween(since, (await table.pin({ snapshot: first })).position);
  expect(await table.changesIn(await table.pin({ since: older }))).toEqual(['1-{"id":0,"file":null}']);
});

const inStruct = (columns) => ({ type: "list", element: { type: "struct", fields: fieldsOf(columns, 10) } });

test.each([
  [{ a: "int" }, { a: "long", b: "string" }, undefined],
  [{ a: "decimal(4,1)", b: "unknown" }, { a: "decimal(9,1)", b: "date" }, undefined],
  [{ a: [inStruct({ x: "int" }).element, {}] }, { a: [inStruct({ x: "int", y: "int" }).element, {}] }, undefined],
  [{ a: "int" }, { b: "int" }, 'the column "a" was renamed'],
  [{ a: "int", b: "int" }, { a: "int" }, 'the column "b" was dropped'],
  [{ a: "int" }, { a: "int", b: ["int", 1] }, 'the column "b" was added with a default'],
  [
    { a: inStruct({ x: "int" }) },
    { a: inStruct({ x: "int", y: ["int", 1] }) },
    'the column "a.y" was added with a default',
  ],
  [{ a: "float" }, { a: "double" }, 'the type of the column "a" changed'],
  [{ a: inStruct({ x: "date" }) }, { a: inStruct({ x: "timestamp" }) }, 'the type of the column "a.x" changed'],
])("from the schema %j to %j, a run stops with: %s", async (before, after, why) => {
  const table = new MemoryTable(fieldsOf(before));
  const { position: since } = await table.pin();
  table.setSchema(fieldsOf(after));
  const outcome = await table.pin({ since }).then(
    ({ changes }) => changes.lag,
    ({ reason, message }) => `${reason} ${message}`,
  );
  expect(outcome).toEqual(why ? expect.stringMatching(`^SchemaChanged .*${why}`) : 0);
});

test("a column that only an unfinished run wrote may not be dropped", async () => {
  const { table, since } = await loaded();
  table.setSchema(fieldsOf({ id: "long", file: "string", extra: "int" }));
  const held = positionBetween(since, (await table.pin({ since })).position);
  table.setSchema(FIELDS);
  await expect(table.pin({ since: held })).rejects.toThrow('the column "extra" was dropped');
});

test("a new column or name mapping stops the run if a file with no ids is then read differently", async () => {
  const table = new MemoryTable(FIELDS);
  const mapTo = (...names) => {
    const mapping = names.map((name, at) => ({ names: [name], "field-id": at + 1 }));
    table.metadata.properties = { "schema.name-mapping.default": JSON.stringify(mapping) };
  };
  mapTo("id", "file");
  const imported = table.file(await parquet("SELECT 1 AS id, 2 AS later"));
  const first = table.commit([imported]);
  const { position: since } = await table.pin();
  mapTo("other", "file");
  await expect(table.pin({ since })).rejects.toThrow('reads the column "id"');

  table.commit([table.file(FOUR)], { remove: [imported], operation: "replace" });
  table.setSchema(fieldsOf({ id: "long", file: "string", added: "int" }));
  mapTo("id", "file", "added");
  expect((await table.pin({ since })).splits).toEqual([]);
  mapTo("id", "file", "later");
  await expect(table.pin({ since })).rejects.toMatchObject({
    reason: "SchemaChanged",
    message: expect.stringContaining('reads the column "later"'),
  });
  table.expire(first);
  await expect(table.pin({ since })).rejects.toThrow("may have altered have expired");
});
