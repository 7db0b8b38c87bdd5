import { blockLimitsFor, mayReadAhead } from "../../loader/sizing/block-size.ts";
import { Controller } from "../../loader/sizing/controller.ts";
import {
  firstSize,
  forMachine,
  forPods,
  partitionCount,
  partitionWeights,
  usableWorkers,
} from "../../loader/sizing/first-size.ts";
import { profileOf } from "../../loader/sizing/profile.ts";
import { limitsOf } from "../../loader/sizing/size.ts";
import { sumActivity } from "../../loader/target/activity.ts";
import { BulkCutter } from "../../loader/target/bulk-cutter.ts";
import { BulkLimiter } from "../../loader/target/bulk-limiter.ts";
import { BLOCKS_IN_FLIGHT } from "../../loader/worker/block-loop.ts";

// A driver, a Job and its pods on a virtual clock. The controller, the limiter and the cutter are the loader's own.

const HEARTBEAT = 2;
const STATISTICS_EVERY = 6;
const POD_START = { least: 4, most: 12 };
const CHECKPOINT_SECONDS = 0.04;
const ACTION_BYTES = 40;
const NEVER = new AbortController().signal;

export class Load {
  /** What was answered and rejected in each second. */
  answered = [];
  rejected = [];
  series = [];
  slowestBulk = 0;
  mostBytes = 0;
  finishedAt = undefined;
  #pods = new Set();

  /**
   * `spec` is `throughput`. A worker reads `readRate` documents a second. Without `statistics` the nodes are hidden, and
   * without `routing` the shards. No more than `podLimit` pods can be scheduled. `local` is the command on two cores.
   */
  constructor(world, { spec, documents, documentBytes, readRate, startsAt = 0, ...options }) {
    const { statistics = true, routing = true, podLimit = 1000, local = false } = options;
    Object.assign(this, { ...world, documentBytes, readRate, statistics, routing, podLimit, local });
    const asked = profileOf({ profile: "Balanced", minWorkers: 1, ...spec });
    const given = local ? forMachine(asked, 2) : asked;
    const shape = { writeThreads: statistics ? this.cluster.shape.nodes * this.cluster.shape.threads : undefined };
    const bytes = documents * documentBytes;
    const count = options.partitions ?? partitionCount(bytes, given, usableWorkers(shape, given, bytes));
    this.profile = local ? given : forPods(given, count);
    this.block = blockLimitsFor(routing ? this.cluster.shape.shards : undefined, shape, given);
    const source = { partitions: count, bytes: documents * documentBytes };
    const { size, reason } = firstSize(shape, source, this.profile, !local);
    const weights = partitionWeights(count, size.workers);
    const total = weights.reduce((sum, weight) => sum + weight);
    this.waiting = weights.map((weight, partition) => ({ partition, rows: Math.ceil((documents * weight) / total) }));
    this.controller = new Controller(size, reason, this.profile, startsAt);
    this.clock.at(startsAt, () => this.#step());
  }

  #step() {
    const { clock, profile } = this;
    const live = [...this.#pods].flatMap((pod) => pod.activity ?? []);
    const [activity, partitionsLeft] = [sumActivity(live), this.waiting.length + this.#pods.size];
    if (partitionsLeft === 0) {
      this.note = undefined;
      return;
    }
    if (this.series.length % (STATISTICS_EVERY / HEARTBEAT) === 0) {
      const hungry = (this.controller.limitedBy ?? "Cluster") === "Cluster" && activity.bytesPerSecond > 0;
      this.note = { bytesPerSecond: activity.bytesPerSecond, hungry };
      this.peers = this.loads.flatMap((other) => (other === this ? [] : (other.note ?? [])));
      this.sample = this.statistics ? sampleOf(this.cluster.statistics()) : undefined;
    }
    const now = {
      at: clock.now,
      running: live.length,
      activity,
      partitionsLeft,
      cluster: this.sample,
      peers: this.peers,
    };
    this.controller.observe(now);
    const { grant, limitedBy, trial } = this.controller;
    this.limits = limitsOf(grant, live.length, partitionsLeft, profile);
    this.series.push({ ...grant, limitedBy, trial: trial?.kind.propose.name, ...now });
    this.#fill();
    clock.after(HEARTBEAT, () => this.#step());
  }

  /** Surplus pods finish their partitions. */
  #fill() {
    while (this.#pods.size < Math.min(this.controller.grant.workers, this.podLimit) && this.waiting.length > 0) {
      const pod = new Pod(this, this.waiting.shift());
      this.#pods.add(pod);
      const start = this.local ? 0 : POD_START.least + this.random() * (POD_START.most - POD_START.least);
      this.clock.after(start, () => {
        pod.run().then(() => {
          this.#pods.delete(pod);
          if (this.#pods.size + this.waiting.length === 0) this.finishedAt = this.clock.now;
          this.#fill();
        });
      });
    }
  }
}

function sampleOf(nodes) {
  const sum = (key) => nodes.reduce((total, node) => total + node[key], 0);
  const pressure = Math.max(...nodes.map((node) => node.pressure));
  return { writeThreads: sum("threads"), writeQueue: sum("queue"), cpu: sum("cpu") / nodes.length, pressure };
}

class Pod {
  activity = undefined;
  #bytes = 0;
  #nextSendAt = 0;

  constructor(load, { partition, rows }) {
    Object.assign(this, { load, partition, rows });
  }

  /** As worker/block-loop.ts: the next block is read while earlier ones are sent, and they are committed in order. */
  async run() {
    const { load } = this;
    const { clock, documentBytes, block } = load;
    this.limits = load.limits;
    this.limiter = new BulkLimiter(load.limits, NEVER, () => clock.now * 1000);
    this.#heartbeat();
    const inFlight = [];
    for (let left = this.rows, bytes = block.firstBytes; left > 0; bytes = block.bytes) {
      const rows = Math.min(left, block.rows, Math.ceil(bytes / documentBytes));
      left -= rows;
      if (inFlight.length >= BLOCKS_IN_FLIGHT && !mayReadAhead(block)) await inFlight.shift();
      await this.limiter.timeReading(() => clock.sleep(rows / load.readRate));
      if (inFlight.length >= BLOCKS_IN_FLIGHT) await inFlight.shift();
      inFlight.push(Promise.all([this.#send(rows), inFlight.at(-1)]).then(() => clock.sleep(CHECKPOINT_SECONDS)));
    }
    await Promise.all(inFlight);
    this.ended = true;
  }

  #heartbeat() {
    if (this.ended) return;
    this.activity = this.limiter.takeActivity();
    this.limits = this.load.limits;
    this.limiter.setLimits(this.limits);
    this.load.clock.after(HEARTBEAT * (1 + 0.02 * this.load.random()), () => this.#heartbeat());
  }

  #send(rows) {
    const { load } = this;
    const { shards } = load.cluster.shape;
    const each = load.documentBytes + ACTION_BYTES;
    const groups = load.routing ? spread(rows, shards, load.random) : [rows];
    const first = Math.floor(((this.partition * 0.618) % 1) * shards);
    const cutter = new BulkCutter(
      groups.map((length) => ({ length, bytesOf: (count) => count * each })),
      first,
    );
    const taskOf = (shard, documents) => ({ shard, documents, bytes: documents * each });
    return new Promise((resolve) => {
      let open = 0;
      this.limiter.feed(cutter, load.routing ? shards : undefined, ({ slices, bytes }, release) => {
        const tasks = load.routing
          ? slices.map(({ shard, from, to }) => taskOf(shard, to - from))
          : spread(bytes / each, shards, load.random).flatMap((count, shard) => (count ? taskOf(shard, count) : []));
        open++;
        this.#bytes += bytes;
        load.mostBytes = Math.max(load.mostBytes, this.#bytes);
        this.#deliver(tasks, 0, () => {
          this.#bytes -= bytes;
          const last = --open === 0 && cutter.bytesLeft === 0;
          release();
          if (last) resolve();
          return last;
        });
        return true;
      });
    });
  }

  /** Rejected tasks are sent again after a backoff, and keep their bulk's place in the window. */
  #deliver(tasks, round, done) {
    const { load } = this;
    const { clock } = load;
    const countOf = (some) => some.reduce((sum, { documents }) => sum + documents, 0);
    const [sent, { docsPerSecond = Number.POSITIVE_INFINITY }] = [countOf(tasks), this.limits];
    this.#nextSendAt = Math.max(this.#nextSendAt, clock.now) + sent / docsPerSecond;
    clock.at(this.#nextSendAt, () => {
      const [record, startedAt] = [this.limiter.begin(), clock.now];
      load.cluster.bulk(tasks, (again) => {
        const [rejected, second] = [countOf(again), Math.floor(clock.now)];
        const answered = sent - rejected;
        record({ answered, answeredBytes: answered * (load.documentBytes + ACTION_BYTES), rejected });
        load.answered[second] = (load.answered[second] ?? 0) + answered;
        load.rejected[second] = (load.rejected[second] ?? 0) + rejected;
        load.slowestBulk = Math.max(load.slowestBulk, clock.now - startedAt);
        if (rejected === 0) return done();
        const next = answered > 0 ? 0 : round + 1;
        clock.after(Math.min(10, 0.1 * 2 ** next) * (0.5 + load.random() / 2), () => this.#deliver(again, next, done));
      });
    });
  }
}

/** How many of these documents fall to each shard, with ids that hash at random. */
function spread(documents, shards, random) {
  const counts = new Array(shards).fill(0);
  let left = Math.round(documents);
  if (left > 8 * shards) {
    for (let shard = 0; shard < shards; shard++) {
      const [mean, others] = [left / (shards - shard), 1 - 1 / (shards - shard)];
      const normal = 2 * (random() + random() + random() - 1.5);
      counts[shard] = Math.min(left, Math.max(0, Math.round(mean + normal * Math.sqrt(mean * others))));
      left -= counts[shard];
    }
  }
  for (; left > 0; left--) counts[Math.floor(random() * shards)]++;
  return counts;
}
