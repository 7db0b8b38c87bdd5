import { z } from "zod";
import { snapshotPosition } from "../source/position.ts";

/** The forms of one manifest's transform that an index's documents were made with. */
const transformHistory = z.object({
  /** The JSON of `transform/`, newest last: one for each way that rows may have been filtered and addressed. */
  plans: z.array(z.unknown()),
  /** Older ones were dropped. */
  incomplete: z.boolean().optional(),
  /** The digest of each lookup, by its name. It is empty where documents differ. */
  lookups: z.record(z.string(), z.string()),
});
export type TransformHistory = z.output<typeof transformHistory>;

const ofOneIndex = z.object({
  /** The UUID of the index, where that can be seen. */
  generation: z.string().optional(),
  /** The format's own JSON. Every change up to here is in the index. */
  source: z.unknown(),
  transform: transformHistory.optional(),
});

/** How far one index has followed its source. */
export const position = ofOneIndex.extend({
  /** A digest of what is loaded and where to. A position of anything else does not apply. */
  subject: z.string(),
  /** False until all of the source has been loaded: the index then holds only part of it. */
  complete: z.boolean(),
  /** Where to go on from if the table's history since `source` is gone. With no source of its own, from nothing. */
  fallback: z.object({ source: z.unknown().optional() }).optional(),
  /** When the latest run that loads all of the source began. */
  loadedAt: z.string().optional(),
  /** When a run last found the index absent or empty. */
  emptyAt: z.string().optional(),
  /** When the first run began that has written to the index without succeeding, and whose repaired rows still stand. */
  pendingSince: z.string().optional(),
  /** The highest table version that any run has begun to write. */
  highestVersion: z.number().optional(),
  /** About how many rows the source has. */
  rows: z.number().optional(),
  /** True when no two of the table's rows are known to share a document. */
  uniqueIds: z.boolean().optional(),
  /** The position of the index before this one, for when the alias is moved back. */
  previous: ofOneIndex.optional(),
});
export type Position = z.output<typeof position>;

/** Release 0.1.0 would take a snapshot's position for a Delta table's, and skip the deletes of a table that is both. */
export function versionOfPosition({ source, fallback, previous }: Position): number {
  return [source, fallback?.source, previous?.source].some((each) => snapshotPosition.safeParse(each).success) ? 2 : 1;
}

/** The position once a run has succeeded, as far as that is known when it is planned. */
export const nextPosition = position.partial().required({ source: true });
export type NextPosition = z.output<typeof nextPosition>;
