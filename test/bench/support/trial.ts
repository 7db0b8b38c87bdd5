import { indexClient } from "../../testbed/index-client.ts";
import { INDEX } from "./contenders.ts";

export const FORTY_SHARDS = { number_of_shards: 40, "mapping.total_fields.limit": 5000 };

/** For other contenders: an index with the settings that IndexLoad gives itself. */
export const tunedIndex = ({ mappings }, settings) => ({
  settings: { ...settings, refresh_interval: -1, number_of_replicas: 0 },
  mappings,
});

async function timed(action) {
  const start = performance.now();
  const result = await action();
  return [(performance.now() - start) / 1000, result];
}

/**
 * One load into a fresh index, which is made from `definition` unless the contender makes it. `whole` is the seconds from
 * then until the documents are counted: by the node, or by a `sink`. With `flush`, it ends as IndexLoad ends a load.
 */
export async function trial(
  node,
  data,
  send,
  { definition = undefined, sink = undefined, counts = false, flush = false } = {},
) {
  const es = indexClient(node.url);
  await es.call("DELETE", INDEX);
  const [creating] = definition ? await timed(() => es.call("PUT", INDEX, definition)) : [0];
  if (sink) sink.seen.documents = 0;
  const { wall, cpu, mib } = await send((sink ?? node).url, data);
  const [counting, { count }] = await timed(async () => {
    if (flush) {
      await es.call("PUT", `${INDEX}/_settings`, { refresh_interval: null });
      await es.call("POST", `${INDEX}/_flush`);
    }
    await es.call("POST", `${INDEX}/_refresh`);
    return es.call("GET", `${INDEX}/_count`);
  });
  const arrived = sink ? sink.seen.documents : count;
  if (arrived !== data.rows) throw new Error(`${arrived} of ${data.rows} documents arrived`);
  const stats = await es.call("GET", `${INDEX}/_stats/segments`);
  const segments = stats._all?.primaries?.segments?.count;
  return { cpu, mib, wall, creating, segments, whole: creating + wall + (counts ? 0 : counting) };
}

export const titleOf = (data) => `${data.rows.toLocaleString("en")} ${data.shape} documents`;
