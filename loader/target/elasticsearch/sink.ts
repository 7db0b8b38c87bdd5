import type { IndexLoadSpec } from "../../../crds/indexload.ts";
import type { RowError } from "../../errors.ts";
import type { BulkLimiter } from "../bulk-limiter.ts";
import type { DocumentAddress, DocumentWrite, Sink, WriteOutcome } from "../target.ts";
import type { Api } from "./api.ts";
import { deliverBlock } from "./block-delivery.ts";
import { type BulkItem, newBulkItem } from "./bulk-delivery.ts";
import { BulkSender } from "./bulk-sender.ts";
import { type ConflictContext, writeInOrder } from "./conflicts.ts";
import type { Description } from "./description.ts";
import { DocumentFinder } from "./document-finder.ts";
import { PackedBlock, type PackingContext, pagePoolFor } from "./packed-writes.ts";
import { throughPipelines } from "./piped-upserts.ts";
import { acrossRollovers } from "./rollover.ts";
import { discoverRouting } from "./routing.ts";
import type { SeqNoBaseline } from "./seq-no-baseline.ts";
import { type PackedVectors, vectorPacker } from "./vectors/packing.ts";

const IN_OLDER_INDEX: RowError = {
  type: "version_conflict_engine_exception",
  reason: "an older index of the data stream has another document with this id",
};

export interface SinkDestination {
  name: string;
  description: Description;
  baseline?: SeqNoBaseline | undefined;
  vectors?: PackedVectors | undefined;
}

/** Writes blocks to one index, alias or data stream. */
export async function openSink(
  api: Api,
  spec: IndexLoadSpec,
  destination: SinkDestination,
  limiter: BulkLimiter,
  partition: number,
): Promise<Sink> {
  const { name, description } = destination;
  const { pipeline, compression } = spec.target;
  const { versionField } = spec.document;
  const routing = await discoverRouting(api, name);
  const finder = await DocumentFinder.open(api, destination, versionField);
  const isStream = description.kind === "dataStream";
  const operation = isStream ? "create" : spec.target.operation;
  const piped = description.pipelines.length > 0;
  const ownIds = description.ids === "given";
  const withAddresses = piped || !ownIds || !description.seen;
  const sender = new BulkSender(api, limiter, {
    name,
    operation,
    pipeline,
    compression,
    ownIds,
    withAddresses,
    probed: () => (isStream ? finder.backing.writeIndex : undefined),
  });
  // The golden ratio spreads any number of partitions evenly, so that workers start on different shards.
  const firstShard = Math.floor(((partition * 0.618) % 1) * (routing?.shards ?? 1));
  const transport = { sender, limiter, retrier: api.retrier, routing, firstShard };

  async function deliver(items: BulkItem[]): Promise<void> {
    await deliverBlock(items, transport);
    await noteAddresses(items);
  }

  async function noteAddresses(items: BulkItem[]): Promise<void> {
    for (const item of items) if (item.address) await noteAddress(item, item.address);
  }

  /** From here on, the item's document is looked for where the server put it. */
  async function noteAddress(item: BulkItem, { id, index }: NonNullable<BulkItem["address"]>): Promise<void> {
    const elsewhere = index !== item.change.index && !(await finder.includes(index));
    if (id === item.change.id && !elsewhere) return;
    item.change = { ...item.change, id, storedIn: index };
    item.moved = { id, storedIn: index, elsewhere };
  }

  const conflicts: ConflictContext = {
    operation,
    versionField,
    rewritten: piped || (isStream && !description.seen),
    source: description.seen ? description.source : undefined,
    shardsKnown: routing !== undefined,
    retrier: api.retrier,
    deliver:
      piped && operation === "upsert"
        ? throughPipelines(deliver, api, { name, description, requested: pipeline !== undefined })
        : deliver,
    lookUp: (writes, withSource = false) => finder.lookUp(writes, { withSource, withVersion: true }),
  };

  const packVectors = destination.vectors && vectorPacker(destination.vectors);

  function itemOf(change: DocumentWrite): BulkItem {
    // A data stream takes nothing but creates, and those only in its write index.
    let write = isStream && change.replace ? { ...change, replace: false } : change;
    // The round trip spoke only for the sink's own index.
    if (packVectors && (change.index ?? name) === name) write = { ...write, body: packVectors(write.body) };
    const item = newBulkItem(change, write);
    if (isStream && change.storedIn && !change.deleted) item.outcome = { conflict: IN_OLDER_INDEX };
    return item;
  }

  /** Sends the items that have no outcome yet, and settles conflicts. */
  async function outcomesOf(items: BulkItem[], redone: boolean): Promise<WriteOutcome[]> {
    return (await writeInOrder(conflicts, items, redone)).map((state, at): WriteOutcome => {
      const moved = items[at]?.moved;
      return moved && (state === "indexed" || state === "superseded") ? { state, ...moved } : state;
    });
  }

  const packing: PackingContext = {
    transport,
    pool: pagePoolFor(routing?.shards ?? 1),
    settle: (items, redone) => noteAddresses(items).then(() => outcomesOf(items, redone)),
  };
  const isPlain = operation === "index" && description.kind === "index" && !withAddresses && !packVectors;

  const sink: Sink = {
    write: (changes, { redone }) => outcomesOf(changes.map(itemOf), redone),
    ...(isPlain && { pack: () => new PackedBlock(packing) }),
    find: (addresses) => finder.find(addresses, operation === "index"),
  };
  const rolling =
    ownIds && description.kind !== "index"
      ? acrossRollovers(sink, { operation, isStream, read: () => finder.reread(), locate: (all) => finder.locate(all) })
      : sink;
  return description.routing === undefined ? rolling : withRouting(rolling, description.routing);
}

/** Gives every document the routing of the alias that its readers use, as a write through that alias would. */
function withRouting(sink: Sink, routing: string): Sink {
  const routed = <T extends DocumentAddress>(each: T): T => ({ ...each, routing: each.routing ?? routing });
  const fits = (write: DocumentWrite) => (write.routing ?? routing) === routing;
  const error = {
    type: "invalid_routing",
    reason: `the alias routes every document by "${routing}", and this row's routing differs`,
  };
  return {
    find: (addresses) => sink.find(addresses.map(routed)),
    async write(writes, options) {
      const outcomes = (await sink.write(writes.filter(fits).map(routed), options)).reverse();
      return writes.map((write) => (fits(write) ? outcomes.pop() : undefined) ?? { error });
    },
  };
}
