import { z } from "zod";
import { withRules } from "../rule.ts";
import { httpUrl, objectName } from "./scalars.ts";

export const anonymousOrSecret = {
  cel: "!has(self.anonymous) || !self.anonymous || !has(self.secretName)",
  holds: ({ anonymous, secretName }: { anonymous?: boolean | undefined; secretName?: string | undefined }) =>
    !anonymous || secretName === undefined,
  field: "anonymous",
  message: "cannot go with secretName",
};

export const s3Spec = withRules(
  z.strictObject({
    endpoint: httpUrl.optional().describe("The address of an S3-compatible server. AWS when absent."),
    region: z
      .string()
      .regex(/^[A-Za-z0-9-]+$/, "must be a region name")
      .max(64)
      .optional()
      .describe("The bucket's region. From the environment or the AWS profile when absent, else us-east-1."),
    secretName: objectName
      .optional()
      .describe(
        "A Secret with AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and optionally AWS_SESSION_TOKEN. " +
          "The AWS SDK's usual chain applies when absent.",
      ),
    caSecretName: objectName.optional().describe("A Secret with the server's CA in ca.crt."),
    anonymous: z.boolean().optional().describe("Send no credentials, for a public bucket."),
  }),
  anonymousOrSecret,
).describe("How to reach S3.");

export type S3Spec = z.output<typeof s3Spec>;
