import { icebergUrl } from "./iceberg.ts";

/**
 * A table that Iceberg's Java library writes and reads.
 *
 * With only a local `location`, it is a Hadoop table, with v1.metadata.json and version-hint.text. With a `name`
 * ("db.orders", or a list of levels) it is in the catalog at `url`. Its `location` may then be any URI, such as
 * s3://lake/orders, if `folder` says where on this disk its files go. `otherFolders` says that for more locations.
 *
 * | `op` | Fields |
 * |---|---|
 * | create | columns (see Columns.java), version, partitionBy: ["part", "bucket(id, 4)"], properties, rows |
 * | drop | |
 * | append, overwrite, replacePartitions | rows; fast |
 * | copyOnWrite, positionDelete | where: {column: [values]}, rows to add; perFile. In version 3, positions are vectors. |
 * | equalityDelete | by: [columns], keys: rows that also give the partition unless global, rows to add; retract: as where, deletes added rows by position |
 * | compact, compactDeletes | where: only the files with these rows; keepSequence; back: it began that many commits ago |
 * | addFiles | files: [{path, rows, size, partition, statsOf, key}] |
 * | addColumn | name, type, parent, default |
 * | renameColumn, promoteColumn, setWriteDefault, setProperty; dropColumn, moveFirst | name, to; name |
 * | partitionBy; upgrade; mapNames; rewriteManifests | terms; to |
 * | tag, branch; setCurrent, cherryPick; expire; fastForward; removeBranch | name and snapshot or back; snapshot or back; keep or snapshot; to; name |
 *
 * Those that write files also take `branch`, `staged` and `format`. Values are as in a document, and a number may be text.
 */
export function icebergTable({ url = undefined, ...table }) {
  async function request(operations, read) {
    const body = JSON.stringify({ ...table, operations, read });
    // A connection that is kept could be closed by the server just as it is used again.
    const headers = { connection: "close" };
    const reply = await fetch(`${url ?? (await icebergUrl())}/tables`, { method: "POST", headers, body });
    if (!reply.ok) throw new Error(await reply.text());
    const state = await reply.json();
    return { ...state, rows: state.texts?.map((text) => JSON.parse(text)) };
  }
  return {
    ...table,
    /**
     * Applies the operations, and gives `{uuid, location, metadataFile, snapshot, ancestors, sequence, operation, summary}`,
     * with the `rows` that Iceberg then reads, and the JSON `texts` of those.
     */
    change: (...operations) => request(operations, {}),
    /** The same without reading the rows. */
    write: (...operations) => request(operations, { rows: false }),
    /** The same for a snapshot id, a branch or a tag. */
    read: (snapshot = undefined) => request([], { snapshot }),
  };
}
