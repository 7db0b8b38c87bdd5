import { writeTable } from "../../testbed/table-writer.ts";
import { icebergWriter } from "./iceberg-writer.ts";
import { columnsOf, columnTypes, nameOf, rowOf } from "./rows.ts";
import { isLoaded, writeLookup } from "./transform.ts";

/** A table that deltalake or Iceberg writes and reads. Each change adds to `snapshots` what the table then holds. */
export function tableSource(path, settings) {
  const write =
    settings.format === "iceberg"
      ? icebergWriter(path, settings.source === "iceberg3" ? 3 : 2, settings.named)
      : (operation) => writeTable(path, operation);
  const snapshots = [];
  let count = 0;
  let widenedAt;
  /** With the filtered rows. */
  let all = [];
  const closed = new Set();

  const named = (id) => all.filter(({ columns }) => columns.name === nameOf(id));
  const make = (spec, replaced = undefined) => ({
    ...columnsOf(spec, ++count, replaced?.columns, settings),
    ...(widenedAt !== undefined && { added: "new" }),
  });

  async function commit(operation) {
    const { version, id, rows } = await write(operation);
    if (version === snapshots.at(-1)?.version) return;
    all = rows.map((columns) => rowOf(columns, settings)).sort((a, b) => a.n - b.n);
    snapshots.push({
      version,
      id,
      rows: all.filter((row) => isLoaded(row, closed)),
      // Such a commit does not say whether a row was updated, or deleted and inserted.
      isRewrite: ["overwrite", "restore"].includes(operation.op),
    });
  }

  const insert = ({ rows }) => commit({ op: "insert", rows: rows.map((spec) => make(spec)) });

  return {
    snapshots,
    create: ({ rows }) =>
      commit({
        op: "create",
        feed: settings.source === "tableWithFeed",
        types: columnTypes(settings),
        partitionBy: settings.partitioned ? ["part"] : [],
        rows: rows.map((spec) => make(spec)),
      }),
    insert,
    update({ rows }) {
      const replaced = rows.map(({ id }) => named(id).at(-1));
      const made = rows.map((spec, at) => make(spec, replaced[at]));
      if (rows.length === 1 && replaced[0])
        return commit({ op: "update", row: made[0], key: "n", replaces: replaced[0].n });
      return commit({ op: "merge", rows: made, key: "n", replaces: replaced.map((row) => row?.n ?? 0) });
    },
    async delete({ id, only }) {
      const rows = { oldest: named(id).slice(0, 1), newest: named(id).slice(-1) }[only] ?? named(id);
      if (rows.length > 0) await commit({ op: "delete", key: "n", ids: rows.map(({ n }) => n) });
    },
    overwrite({ rows }) {
      const kept = all.filter(({ n }) => n % 2 === 0);
      const others = kept.filter(({ columns }) => !rows.some(({ id }) => columns.name === nameOf(id)));
      return commit({
        op: "overwrite",
        rows: [...others.map(({ columns }) => columns), ...rows.map((spec) => make(spec))],
      });
    },
    async restore({ back }) {
      // Going back past an added column would drop it, which stops a load by design.
      const possible = Math.min(back, snapshots.at(-1).version - (widenedAt ?? 0));
      if (possible > 0) await commit({ op: "restore", back: possible });
    },
    changeLookup({ id }) {
      if (!closed.delete(nameOf(id))) closed.add(nameOf(id));
      writeLookup(path, closed);
      snapshots.push({ ...snapshots.at(-1), rows: all.filter((row) => isLoaded(row, closed)), isRewrite: true });
    },
    compact: () => commit({ op: "compact" }),
    checkpoint: () => commit({ op: "checkpoint" }),
    async addColumn() {
      if (widenedAt !== undefined) return;
      await commit({ op: "addColumn", name: "added" });
      widenedAt = snapshots.at(-1).version;
    },
  };
}
