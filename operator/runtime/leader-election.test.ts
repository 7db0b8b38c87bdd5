import { once } from "node:events";
import { syncBuiltinESMExports } from "node:module";
import timers from "node:timers/promises";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { KubeApiError } from "./api.ts";
import { LeaderElector } from "./leader-election.ts";

// Fake timers do not reach node:timers/promises.
beforeEach(() => {
  vi.useFakeTimers();
  vi.spyOn(timers, "setTimeout").mockImplementation((ms) => new Promise((resolve) => setTimeout(resolve, ms)));
  syncBuiltinESMExports();
});
afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
  syncBuiltinESMExports();
});

/** Two replicas on one Lease. A replica in `cutOff` cannot reach the server. */
async function replicas() {
  let stored;
  const state = { leading: new Set(), mostAtOnce: 0, cutOff: new Set(), stops: {} };
  for (const identity of ["a", "b"]) {
    const reach = (call) => async (lease) => {
      if (state.cutOff.has(identity)) throw new Error("unreachable");
      return call(lease);
    };
    const write = reach((lease) => {
      if (lease.metadata.resourceVersion !== stored?.metadata.resourceVersion) throw new KubeApiError(409, "conflict");
      stored = { ...lease, metadata: { resourceVersion: `${Number(lease.metadata.resourceVersion ?? 0) + 1}` } };
    });
    const get = reach(() => stored ?? Promise.reject(new KubeApiError(404, "absent")));
    const api = { withSignal: () => api, get, create: write, replace: write };
    const lead = async (leadership) => {
      state.mostAtOnce = Math.max(state.mostAtOnce, state.leading.add(identity).size);
      await once(leadership, "abort");
      state.leading.delete(identity);
    };
    state.stops[identity] = new AbortController();
    void new LeaderElector({ api, namespace: "ns", name: "n", identity, leaseSeconds: 15, lead, onError() {} }).run(
      state.stops[identity].signal,
    );
  }
  await vi.advanceTimersByTimeAsync(60_000);
  return state;
}

test("a leader that is cut off stops before the other takes over, and stands by when it is back", async () => {
  const state = await replicas();
  expect([...state.leading]).toEqual(["a"]);
  state.cutOff.add("a");
  await vi.advanceTimersByTimeAsync(11_000);
  expect([...state.leading]).toEqual([]);
  await vi.advanceTimersByTimeAsync(9000);
  state.cutOff.clear();
  await vi.advanceTimersByTimeAsync(60_000);
  expect([[...state.leading], state.mostAtOnce]).toEqual([["b"], 1]);
});

test("a leader that is told to stop hands over without waiting for the Lease to expire", async () => {
  const state = await replicas();
  state.stops.a.abort();
  await vi.advanceTimersByTimeAsync(4500);
  expect([[...state.leading], state.mostAtOnce]).toEqual([["b"], 1]);
});
