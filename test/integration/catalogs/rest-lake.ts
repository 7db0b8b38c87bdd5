import { startRestCatalog } from "../../testbed/catalogs/rest.ts";
import { icebergUrl } from "../../testbed/iceberg.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { byId } from "../scenario.ts";
import { idsOf, openLake, rowsFrom, stopAtEnd } from "./lake.ts";

export const COLUMNS = { id: "string", part: "string", name: "string" };
export const isLoadTable = ({ path }) => path.includes("/tables/");

/** A lake with a REST catalog, and in that a table of three files. */
export async function withRest() {
  const lake = await openLake();
  const catalog = stopAtEnd(await startRestCatalog(await icebergUrl(), lake.sessions));
  lake.secrets.catalog = catalog.login.clientKeys;
  const name = `${lake.index}.orders`;
  const table = icebergTable({ name, ...lake.place("orders") });
  const { rows } = await table.change({ op: "create", columns: COLUMNS, partitionBy: ["part"], rows: rowsFrom(0, 30) });
  return {
    lake,
    catalog,
    table,
    rows: byId(rows),
    ids: idsOf(rows),
    source: { table: name, catalog: catalog.spec },
    /** Has `change` edit the body of each reply that describes a table. */
    editTables(change) {
      catalog.intercept = async (call, answer) => {
        const reply = await answer();
        if (isLoadTable(call) && reply.status === 200) change(reply.body);
        return reply;
      };
    },
  };
}
