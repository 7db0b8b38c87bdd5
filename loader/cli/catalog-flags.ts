import type { Command } from "commander";
import { UsageError } from "./usage-error.ts";

/** The flags that make SOURCE a table's name. */
export interface CatalogFlags {
  catalog?: string;
  catalogUrl?: string;
  warehouse?: string;
  catalogRegion?: string;
  catalogId?: string;
  oauthUrl?: string;
  oauthScope?: string;
  ownCredentials?: boolean;
}

export function addCatalogFlags(command: Command): Command {
  return command
    .option("--catalog <type>", "rest, unity or glue: SOURCE is then a table's name in that catalog")
    .option("--catalog-url <url>", "with --catalog: its address")
    .option("--warehouse <name>", "with --catalog rest: the warehouse")
    .option("--catalog-region <region>", "with --catalog glue: its region")
    .option("--catalog-id <id>", "with --catalog glue: the catalog's id")
    .option("--oauth-url <url>", "with --catalog: the identity provider's token address")
    .option("--oauth-scope <scope>", "with --catalog: the scope to ask a token for")
    .option("--own-credentials", "with --catalog: read the files with this machine's credentials, not vended ones");
}

/** The manifest's `source.catalog`, if any flag gives a part of it. */
export function catalogOfFlags(flags: CatalogFlags): object | undefined {
  const { catalog: type, catalogUrl: url, warehouse, catalogRegion: region, catalogId: id, ownCredentials } = flags;
  const oauth = (flags.oauthUrl ?? flags.oauthScope) && { url: flags.oauthUrl, scope: flags.oauthScope };
  const catalog = { type, url, warehouse, region, id, oauth, ownCredentials };
  if (Object.values(catalog).every((value) => value === undefined)) return undefined;
  if (type === undefined) throw new UsageError("A catalog's flags need --catalog rest, unity or glue.");
  return catalog;
}
