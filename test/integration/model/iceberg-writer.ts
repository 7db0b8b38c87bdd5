import { icebergTable } from "../../testbed/iceberg-table.ts";
import { icebergNameOf } from "./catalog.ts";

const TYPES = { int64: "long", string: "string" };

/**
 * Applies the operations of table-writer.ts to an Iceberg table, and answers as that does. `version` counts its snapshots.
 * Deletes take turns among the kinds that Iceberg has.
 */
export function icebergWriter(location, formatVersion, named) {
  const table = icebergTable({ location, name: named ? icebergNameOf(location) : undefined });
  const past = [];

  /** Deletes the rows with these values of `n`, and adds `rows`, in one commit. */
  function replace(numbers, rows) {
    const keys = past.at(-1).rows.filter(({ n }) => numbers.includes(n));
    const kinds = [
      { op: "equalityDelete", by: ["n"], keys },
      { op: "positionDelete", where: { n: numbers } },
      { op: "equalityDelete", by: ["name", "n"], keys, global: true },
      { op: "copyOnWrite", where: { n: numbers } },
    ];
    return { ...kinds[past.length % kinds.length], rows };
  }

  const translations = {
    create: ({ types, partitionBy, rows }) => {
      const columns = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, TYPES[type]]));
      return { op: "create", version: formatVersion, columns, partitionBy, rows };
    },
    insert: ({ rows }) => ({ op: "append", rows }),
    update: ({ row, replaces }) => replace([replaces], [row]),
    merge: ({ rows, replaces }) => replace(replaces, rows),
    delete: ({ ids }) => replace(ids, []),
    overwrite: ({ rows }) => ({ op: "overwrite", rows }),
    // A rollback stops a load by design, so the earlier rows are written again.
    restore: ({ back }) => ({ op: "overwrite", rows: past.at(-1 - back).rows }),
    compact: () => ({ op: "compact", keepSequence: past.length % 2 === 0 }),
    checkpoint: () => ({ op: past.length % 2 === 0 ? "compactDeletes" : "rewriteManifests" }),
    addColumn: ({ name }) => ({ op: "addColumn", name, type: "string" }),
  };

  return async (operation) => {
    const { snapshot, ancestors, rows } = await table.change(translations[operation.op](operation));
    past[ancestors.length - 1] = { rows };
    return { version: ancestors.length - 1, id: snapshot, rows };
  };
}
