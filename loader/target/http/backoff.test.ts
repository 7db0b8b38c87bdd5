import { expect, test } from "vitest";
import { retryDelayMs } from "./backoff.ts";

test("waits double, and jitter never takes them out of their bounds", () => {
  const range = (round) => [0, 1].map((chance) => retryDelayMs({ backoff: "1s", maxBackoff: "8s" }, round, chance));
  expect([0, 1, 2, 3, 2000].map(range)).toEqual([
    [1000, 1250],
    [1500, 2500],
    [3000, 5000],
    [6000, 8000],
    [6000, 8000],
  ]);
});
