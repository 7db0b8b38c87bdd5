import { z } from "zod";
import { cloudFields } from "./clouds.ts";
import { opaqueObject, storageUri } from "./scalars.ts";

export const snapshotSpec = z
  .strictObject({
    uri: storageUri.describe(
      "The repository to write: a prefix in S3, Azure or GCS, or a folder. Changing it starts a new run.",
    ),
    ...cloudFields,
    maxSegments: z.int().min(1).optional().describe("Force-merge each shard to this many segments first."),
    keepBuilds: z
      .int()
      .min(1)
      .optional()
      .describe("How many of this load's builds to keep below uri/builds. Without it, none is ever deleted."),
    repositorySettings: opaqueObject
      .optional()
      .describe(
        "Settings for the live cluster's view of the repository, such as client, or location for another mount.",
      ),
  })
  .describe(
    "Build the index on scratch nodes, as a snapshot. With urls, restore it and move the alias, whatever the mode.",
  );

export type SnapshotSpec = z.output<typeof snapshotSpec>;
