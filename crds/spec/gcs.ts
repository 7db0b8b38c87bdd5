import { z } from "zod";
import { withRules } from "../rule.ts";
import { anonymousOrSecret } from "./s3.ts";
import { httpUrl, objectName } from "./scalars.ts";

export const gcsSpec = withRules(
  z.strictObject({
    endpoint: httpUrl.optional().describe("The address of the JSON API. https://storage.googleapis.com when absent."),
    secretName: objectName
      .optional()
      .describe(
        "A Secret with a service account's key in credentials.json. " +
          "Google's usual chain, with workload identity, applies when absent.",
      ),
    anonymous: z.boolean().optional().describe("Send no credentials, for a public bucket."),
  }),
  anonymousOrSecret,
).describe("How to reach Google Cloud Storage.");

export type GcsSpec = z.output<typeof gcsSpec>;
