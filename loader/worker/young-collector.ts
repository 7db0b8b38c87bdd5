import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

let collect: ((options: { type: "minor" }) => void) | undefined;

/**
 * Frees the buffers that a block was read from, in about a millisecond. Large rows make few objects, so V8 would seldom
 * collect the young generation by itself, and would free those buffers by collecting the whole heap.
 */
export function collectYoungGeneration(): void {
  if (!collect) setFlagsFromString("--expose-gc");
  collect ??= runInNewContext("gc");
  collect?.({ type: "minor" });
}
