import { z } from "zod";
import { withRules } from "../rule.ts";
import { anonymousOrSecret } from "./s3.ts";
import { httpUrl, objectName } from "./scalars.ts";

export const azureSpec = withRules(
  z.strictObject({
    account: z
      .string()
      .regex(/^[a-z0-9]{3,24}$/, "must be a storage account's name")
      .max(24)
      .optional()
      .describe("The storage account. An abfss:// URI or a connection string can name it instead."),
    endpoint: httpUrl
      .optional()
      .describe("The address of the account's Blob service. https://<account>.blob.core.windows.net when absent."),
    secretName: objectName
      .optional()
      .describe(
        "A Secret with AZURE_STORAGE_KEY, AZURE_STORAGE_SAS_TOKEN or AZURE_STORAGE_CONNECTION_STRING. " +
          "The Azure SDK's usual chain, with workload identity, applies when absent.",
      ),
    anonymous: z.boolean().optional().describe("Send no credentials, for a public container."),
  }),
  anonymousOrSecret,
).describe("How to reach Azure Blob Storage or ADLS.");

export type AzureSpec = z.output<typeof azureSpec>;
