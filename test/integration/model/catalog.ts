import { startUnity } from "../../testbed/catalogs/unity.ts";
import { icebergUrl } from "../../testbed/iceberg.ts";

/** The name that a table at this path has in the REST catalog. */
export const icebergNameOf = (path) => `model.${path.replace(/\W/g, "_")}`;

/** How the manifest names the source: Iceberg by the real REST catalog, and Delta by the mock of Unity. */
export async function nameSource(path, { named, format }) {
  if (!named) return { source: { uri: path } };
  if (format === "iceberg")
    return { source: { table: icebergNameOf(path), catalog: { type: "rest", url: await icebergUrl() } } };
  const unity = await startUnity(undefined);
  unity.create("main.model.source", path);
  return { source: { table: "main.model.source", catalog: unity.spec }, keys: unity.login.tokenKeys, stop: unity.stop };
}
