import { z } from "zod";
import { withRules } from "../rule.ts";
import { s3Spec } from "./s3.ts";
import { httpUrl, objectName } from "./scalars.ts";

const PART = "(`([^`\\x00-\\x1f]|``)+`|[^.`\\x00-\\x1f]+)";

export const tableName = z
  .string()
  .max(1024)
  .regex(
    new RegExp(`^${PART}(\\.${PART})+$`),
    "must be a name such as sales.orders, with backticks around a part that holds a dot or a backtick",
  );

/** The parts of a valid name, without their backticks. */
export function partsOf(name: string): string[] {
  return [...name.matchAll(new RegExp(PART, "g"))].map(([part]) =>
    part.startsWith("`") ? part.slice(1, -1).replaceAll("``", "`") : part,
  );
}

export const catalogSpec = withRules(
  z.strictObject({
    type: z.enum(["rest", "unity", "glue"]).describe("An Iceberg REST catalog, Unity Catalog or AWS Glue."),
    url: httpUrl
      .optional()
      .describe("The catalog's address: for rest, the part before /v1. For glue, the region's own when absent."),
    warehouse: z.string().min(1).max(1024).optional().describe("For rest: which of the server's warehouses."),
    region: s3Spec.shape.region.describe("For glue: its region. From the environment or the AWS profile when absent."),
    id: z.string().min(1).max(255).optional().describe("For glue: the catalog's id. The caller's account when absent."),
    secretName: objectName
      .optional()
      .describe(
        "A Secret with CATALOG_TOKEN, or CATALOG_CLIENT_ID and CATALOG_CLIENT_SECRET. " +
          "For glue, one with AWS keys; the AWS SDK's usual chain applies when absent.",
      ),
    caSecretName: objectName.optional().describe("A Secret with the catalog's CA in ca.crt."),
    oauth: z
      .strictObject({
        url: httpUrl.optional().describe("The identity provider's token address. The catalog's own when absent."),
        scope: z.string().min(1).max(1024).optional().describe("When absent, catalog for rest and all-apis for unity."),
      })
      .optional()
      .describe("Where a client id and secret are exchanged for a token."),
    ownCredentials: z
      .boolean()
      .optional()
      .describe("Read the table's files with the pod's own identity, and ask the catalog for no credentials."),
  }),
  {
    cel: "self.type == 'glue' || has(self.url)",
    holds: ({ type, url }) => type === "glue" || url !== undefined,
    field: "url",
    message: "is required, unless type is glue",
  },
  {
    cel: "!has(self.warehouse) || self.type == 'rest'",
    holds: ({ type, warehouse }) => warehouse === undefined || type === "rest",
    field: "warehouse",
    message: "goes only with type rest",
  },
  {
    cel: "self.type == 'glue' ? !has(self.oauth) : !has(self.region) && !has(self.id)",
    holds: ({ type, oauth, region, id }) => (type === "glue" ? !oauth : region === undefined && id === undefined),
    field: "type",
    message: "region and id go only with glue, and oauth only with rest or unity",
  },
).describe("The catalog that knows table.");
export type CatalogSpec = z.output<typeof catalogSpec>;

/** What tells one catalog from another, without how to log in to it. */
export function catalogIdentity({ type, url, warehouse, region, id }: CatalogSpec): object {
  return { type, url: url?.replace(/\/+$/, ""), warehouse, region, id };
}
