import { fillPattern } from "../../../crds/spec/index-pattern.ts";
import { mapAtMost } from "../../concurrency.ts";
import { Api } from "../elasticsearch/api.ts";
import { inspectCluster, requireSameCluster, sampleCluster } from "../elasticsearch/cluster.ts";
import { Connection } from "../elasticsearch/connection.ts";
import { elasticsearchTarget } from "../elasticsearch/elasticsearch.ts";
import { describeIndex } from "../elasticsearch/index-info.ts";
import { shardRecovery } from "../elasticsearch/shard-recovery.ts";
import { openSink } from "../elasticsearch/sink.ts";
import { flushForReplicas, restoreSettings } from "../elasticsearch/tuning.ts";
import { INDICES_AT_ONCE, type SourceTraits, type Target, type TargetContext } from "../target.ts";
import { checkMembers } from "./check.ts";
import { describeIndexSet } from "./index-set.ts";
import { inspectMembers } from "./inspect.ts";
import { type Member, memberContext, mergeWarnings, perRowDestination } from "./members.ts";
import { perRowSink } from "./sink.ts";

/** Elasticsearch with an index for each row. Planning has found their names, so only the driver creates and tunes them. */
export function perRowTarget(context: TargetContext, pattern: string): Target {
  const { spec, retrier, state } = context;
  const api = new Api(new Connection(spec.target, context.readSecret, retrier.signal), retrier);
  const targetOf = (index: string) => elasticsearchTarget(memberContext(context, index), api);
  const recovery = shardRecovery(
    api,
    fillPattern(pattern, () => "*"),
  );
  let inspected: { members: Member[]; source: SourceTraits } | undefined;

  function forEachMember<T>(stored: unknown, step: (target: Target, member: Member) => Promise<T>): Promise<T[]> {
    return mapAtMost(INDICES_AT_ONCE, perRowDestination.parse(stored).members, async (member) => {
      const result = await step(targetOf(member.index), member);
      retrier.progressed();
      return result;
    });
  }

  return {
    async inspect(purpose, source) {
      const { shape, warnings: ofCluster } = await inspectCluster(api);
      const { members, warnings } = await inspectMembers(api, context, purpose, source);
      inspected = { members, source };
      return {
        destination: { cluster: shape.uuid, members },
        index: pattern,
        shape,
        warnings: [...ofCluster, ...warnings],
      };
    },

    check(documents) {
      if (!inspected) throw new Error("A target is inspected before it is checked.");
      return checkMembers(inspected.members, targetOf, inspected.source, documents);
    },

    requireSameCluster: (stored) => requireSameCluster(api, perRowDestination.parse(stored).cluster),

    prepare: async (stored) =>
      mergeWarnings(
        await forEachMember(stored, async (target, member) => ({ ...member, warnings: await target.prepare(member) })),
      ),

    flush: () => flushForReplicas(api, state),

    restoreSettings: () => restoreSettings(api, state),

    async sink(stored, limiter, partition, partitions) {
      const { members } = perRowDestination.parse(stored);
      api.connection.server = members[0]?.description?.server ?? api.server;
      return perRowSink(
        members,
        {
          own: (member) => targetOf(member.index).sink(member, limiter, partition, partitions),
          shared: ({ name }, description) => openSink(api, spec, { name, description }, limiter, partition),
        },
        spec.target.operation !== "index",
      );
    },

    sample: () => sampleCluster(api),

    recovery: { ...recovery, missingShards: () => recovery.missingShards(), creates: () => undefined },

    async count(stored) {
      const all = await forEachMember(stored, async (target, member) => {
        const count = await target.count?.(member);
        return count && { ...count, index: member.index };
      });
      const byIndex = all.filter((count) => count !== undefined);
      const sum = (part: "before" | "now") => byIndex.reduce((total, count) => total + count[part], 0);
      return byIndex.length < all.length ? undefined : { before: sum("before"), now: sum("now"), byIndex };
    },

    describeIndex: async (name) => (name === undefined ? describeIndexSet(api, state) : describeIndex(api, name)),

    publish: async () => [],
  };
}
