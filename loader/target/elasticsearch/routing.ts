import { z } from "zod";
import { type Api, NOT_OFFERED } from "./api.ts";
import { readSettings } from "./indices.ts";

/** `routingShards` equals `shards` on indices created by 9.4 or later, where the two formulas are then the same. */
export const routing = z.object({ shards: z.number(), routingShards: z.number() });
export type Routing = z.output<typeof routing>;

const MIN_CHECKS = 3;
const MAX_CHECKS = 24;

export function shardOf(key: string, { shards, routingShards }: Routing): number {
  const slot = ((murmur3(key) % routingShards) + routingShards) % routingShards;
  return Math.floor(slot / (routingShards / shards));
}

/** Murmur3 x86 32-bit with seed 0, over the text as UTF-16LE: two code units make one block. */
function murmur3(text: string): number {
  const mix = (block: number) => {
    const scaled = Math.imul(block, 0xcc9e2d51);
    return Math.imul((scaled << 15) | (scaled >>> 17), 0x1b873593);
  };
  let hash = 0;
  let at = 0;
  for (; at + 1 < text.length; at += 2) {
    hash ^= mix(text.charCodeAt(at) | (text.charCodeAt(at + 1) << 16));
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) | 0;
  }
  if (at < text.length) hash ^= mix(text.charCodeAt(at));
  hash ^= text.length * 2;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** How many shards an index with these flat settings has, if a document's id or routing alone decides among them. */
export function sortableShards(settings: Record<string, unknown> = {}): number | undefined {
  const shards = Number(settings["index.number_of_shards"]);
  const routesByMore = settings["index.routing_path"] || Number(settings["index.routing_partition_size"]) > 1;
  return shards === 1 || (shards && !routesByMore) ? shards : undefined;
}

/** The formula that agrees with the cluster's own answers. Undefined when none does, or we may not ask. */
export async function discoverRouting(api: Api, name: string): Promise<Routing | undefined> {
  const { settings = {} } = (await readSettings(api, name)) ?? {};
  const shards = sortableShards(settings);
  if (shards === undefined) return undefined;
  if (shards === 1) return { shards, routingShards: 1 };

  const splittable = shards * 2 ** Math.max(1, 10 - Math.ceil(Math.log2(shards)));
  const counts = new Set([shards, Number(settings["index.number_of_routing_shards"] ?? splittable)]);
  let candidates = [...counts].map((routingShards) => ({ shards, routingShards }));
  for (let check = 0; check < MAX_CHECKS && candidates.length > (check < MIN_CHECKS ? 0 : 1); check++) {
    const key = `check-${check}`;
    const reply = await api.read(
      (client) => client.searchShards({ index: name, routing: key, filter_path: "shards.shard" }),
      {
        allow: NOT_OFFERED,
      },
    );
    candidates = candidates.filter((candidate) => shardOf(key, candidate) === reply?.shards?.[0]?.[0]?.shard);
  }
  return candidates.length === 1 ? candidates[0] : undefined;
}

/** Each shard's items, in their own order. */
export function groupByShard<T>(items: T[], routingOf: (item: T) => string, layout: Routing): T[][] {
  if (layout.shards === 1) return [items];
  const groups = Array.from({ length: layout.shards }, (): T[] => []);
  for (const item of items) groups[shardOf(routingOf(item), layout)]?.push(item);
  return groups;
}
