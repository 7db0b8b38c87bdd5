import type { HttpSpec } from "../../../crds/spec/http.ts";
import { millisecondsOf } from "../../../crds/spec/scalars.ts";

const JITTER = 0.25;

/** The wait after `round + 1` failures. `chance` is from 0 to 1, and spreads the wait without leaving the two bounds. */
export function retryDelayMs(spec: Pick<HttpSpec, "backoff" | "maxBackoff">, round: number, chance: number): number {
  const least = millisecondsOf(spec.backoff);
  const most = Math.max(least, millisecondsOf(spec.maxBackoff));
  const middle = Math.min(most, least * 2 ** round);
  const [from, to] = [Math.max(least, middle * (1 - JITTER)), Math.min(most, middle * (1 + JITTER))];
  return from + (to - from) * chance;
}
