import type { PinRequest } from "../source/format.ts";
import type { LoadContext } from "./load-context.ts";
import { type PinnedLoad, pinLoad } from "./pinning.ts";
import type { TransformOptions } from "./transform-planning.ts";

/** Pins the source: what has changed since a position, or all of it, as an earlier pin saw it or as it is now. */
export type Pin = (wanted?: Pick<PinRequest, "since" | "like">) => Promise<PinnedLoad>;

/** A run may pin its source several times, and plans its transform once. */
export function pinner(
  { source, spec }: Pick<LoadContext, "source" | "spec">,
  splitBytes: PinRequest["splitBytes"],
  options: TransformOptions,
): Pin {
  let pinned: PinnedLoad["transform"];
  return async ({ since, like } = {}) => {
    const load = await pinLoad(source, spec, splitBytes, since, { ...options, like, pinned, stores: true });
    pinned = load.transform;
    return load;
  };
}
