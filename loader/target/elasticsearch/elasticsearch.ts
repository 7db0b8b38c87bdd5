import { Retrier } from "../../retrier.ts";
import type { Sink, Target, TargetContext, TargetInspection } from "../target.ts";
import { heldAliases, holdAliases } from "./aliases.ts";
import { Api, NOT_OFFERED } from "./api.ts";
import { checkTarget } from "./check.ts";
import { inspectCluster, requireSameCluster, sampleCluster } from "./cluster.ts";
import { Connection } from "./connection.ts";
import { aliasRoutingOf, type Description, describeNow } from "./description.ts";
import { type Destination, destinationSchema, type ResolvedDestination, resolveDestination } from "./destination.ts";
import { claimGeneration, onlyDataStreams, readGenerations } from "./generations.ts";
import { describeIndex } from "./index-info.ts";
import { countDocuments, createIndex, indexOf, resolveName } from "./indices.ts";
import { publishGeneration } from "./publish.ts";
import { requireStreamSettings } from "./refusals.ts";
import { sortableShards } from "./routing.ts";
import { shardRecovery } from "./shard-recovery.ts";
import { openSink } from "./sink.ts";
import { flushForReplicas, restoreSettings, tuneForLoading } from "./tuning.ts";
import { putOursLast, withTemplates } from "./type-templates.ts";
import { findPackedVectors } from "./vectors/round-trip.ts";

const CLEANUP_MS = 20_000;

export function elasticsearchTarget(
  context: TargetContext,
  api = new Api(new Connection(context.spec.target, context.readSecret, context.retrier.signal), context.retrier),
): Target {
  const { spec, state } = context;
  const { tuneIndex } = spec.target;
  const index = indexOf(spec.target);

  let resolved: ResolvedDestination | undefined;

  /** The same cluster, by a connection that an interruption does not end. */
  function steadyApi(): Api {
    const { signal } = new AbortController();
    const connection = new Connection(spec.target, context.readSecret, signal);
    connection.server = api.server;
    return new Api(connection, new Retrier({ timeoutMs: CLEANUP_MS, signal }));
  }

  function parse(stored: unknown): Destination {
    const destination = destinationSchema.parse(stored);
    if (destination.description) api.connection.server = destination.description.server;
    return destination;
  }

  /** False when a template made it a data stream. */
  async function create({ name, replaces, typeTemplates }: Destination): Promise<boolean> {
    if (replaces) await claimGeneration(state, name);
    const target = withTemplates(spec.target, typeTemplates);
    const { kind, contested } = await createIndex(api, name, target, { generation: replaces !== undefined });
    if (kind === "dataStream") {
      if (replaces) throw onlyDataStreams(index);
      requireStreamSettings(spec);
      // Where this is not allowed, the first write creates the stream.
      await api.call(({ indices }) => indices.createDataStream({ name }), { allow: NOT_OFFERED });
    } else if (replaces && (await state.generations.read())?.published !== name) {
      await holdAliases(
        api,
        state,
        name,
        Object.fromEntries(contested.map((each) => [each, { is_write_index: true }])),
      );
    }
    if (kind === "index") await putOursLast(api, name, typeTemplates);
    return kind === "index";
  }

  /** The plan's description. A plan of 0.1.0 has none, and what was made from unseen templates, or as a data stream, shows more now. */
  async function descriptionOf({ name, create, description, replaces, staged }: Destination): Promise<Description> {
    let now = description;
    if (!now || (create && (!now.seen || now.kind === "dataStream"))) {
      const found = await describeNow(api, spec, name);
      // The driver has created any index, so a name that is still absent is a stream that the first write will create.
      const stream =
        found.kind === "index" && found.writeIndex === undefined && ({ kind: "dataStream", rollsOver: true } as const);
      now = { ...found, ...stream, routing: description?.routing };
    }
    const unpublished = replaces ? replaces.indices.length === 0 : staged?.includes(name);
    if (!description || !unpublished || now.routing !== undefined) return now;
    return { ...now, routing: aliasRoutingOf((await heldAliases(state, name))[index], spec) };
  }

  return {
    async inspect(purpose, source): Promise<TargetInspection> {
      const cluster = await inspectCluster(api);
      const { shape } = cluster;
      resolved = await resolveDestination(api, context, purpose, source);
      const { destination, resolution, warnings } = resolved;
      const vectors = await findPackedVectors(steadyApi(), destination.name, resolution);
      return {
        destination: { ...destination, cluster: shape.uuid, vectors },
        index: destination.name,
        shape,
        shards: resolution.backing.indices.length > 1 ? undefined : sortableShards(resolution.definition?.settings),
        warnings: [...cluster.warnings, ...warnings],
      };
    },

    requireSameCluster: (stored) => requireSameCluster(api, parse(stored).cluster),

    async prepare(stored) {
      const destination = parse(stored);
      const { name } = destination;
      const tune = tuneIndex === "Always" || (tuneIndex === "IfCreated" && destination.create);
      await restoreSettings(api, state, tune ? name : undefined);
      if (destination.create && !(await create(destination))) return [];
      if (!tune || (await tuneForLoading(api, state, name))) return [];
      return ["Refresh and replicas stay on while loading, since this user or cluster does not allow changing them."];
    },

    async check(documents) {
      if (!resolved) throw new Error("A target is inspected before it is checked.");
      const { name, typeTemplates } = resolved.destination;
      const typed = { ...spec, target: withTemplates(spec.target, typeTemplates) };
      return checkTarget({ api, steady: steadyApi(), spec: typed, name, resolution: resolved.resolution }, documents);
    },

    flush: () => flushForReplicas(api, state),

    restoreSettings: () => restoreSettings(api, state),

    async sink(stored, limiter, partition): Promise<Sink> {
      const destination = parse(stored);
      const { name, staged = [], liveGenerations, watermark: baseline, vectors } = destination;
      const description = await descriptionOf(destination);
      const sink = await openSink(api, spec, { name, description, baseline, vectors }, limiter, partition);
      return liveGenerations ? withinGenerations(sink, liveGenerations) : withIndexNames(sink, staged);
    },

    sample: () => sampleCluster(api),

    recovery: shardRecovery(api, index),

    async count(stored) {
      const { name, before } = parse(stored);
      const now = await countDocuments(api, name);
      return before === undefined || now === undefined ? undefined : { before, now };
    },

    describeIndex: (name = index) => describeIndex(api, name),

    generations: async () => (await readGenerations(api, state, index, await resolveName(api, index))).stateOf,

    publish: (stored, documents) => publishGeneration(api, context, parse(stored), documents),
  };
}

/** Sends a write to the index that it names if that is among `named`, and otherwise to the sink's own. */
function withIndexNames(sink: Sink, named: string[]): Sink {
  const here = <T extends { index?: string | undefined }>(all: T[]) =>
    all.map((each) => (each.index && !named.includes(each.index) ? { ...each, index: undefined } : each));
  return {
    ...sink,
    find: (addresses) => sink.find(here(addresses)),
    write: (writes, options) => sink.write(here(writes), options),
  };
}

/** For a replay that was planned in format 1, whose splits include the records of replaced generations. */
function withinGenerations(sink: Sink, live: string[]): Sink {
  const isLive = ({ index }: { index?: string | undefined }) => index === undefined || live.includes(index);
  return {
    find: (addresses) => sink.find(addresses),
    async write(writes, options) {
      const outcomes = (await sink.write(writes.filter(isLive), options)).reverse();
      return writes.map((write) => (isLive(write) ? outcomes.pop() : undefined) ?? "superseded");
    },
  };
}
