import type { IndexLoad } from "../../crds/indexload.ts";
import { asksForCredentials, type SourceSpec } from "../../crds/spec/source.ts";
import type { UnlessVariable } from "./cloud-variables.ts";
import { UsageError } from "./usage-error.ts";

function catalogVariable(): string | undefined {
  return process.env.CATALOG_TOKEN || process.env.CATALOG_CLIENT_ID;
}

/** The source's catalog, with the variables in place of Secrets that live only in the cluster. */
export function catalogOnMachine(source: SourceSpec, unless: UnlessVariable): SourceSpec["catalog"] {
  const { catalog } = source;
  if (!catalog) return undefined;
  const { env } = process;
  const login = catalog.type === "glue" ? (env.AWS_ACCESS_KEY_ID ?? env.AWS_PROFILE) : catalogVariable();
  return {
    ...catalog,
    secretName: unless(catalog.secretName, login),
    caSecretName: unless(catalog.caSecretName, env.NODE_EXTRA_CA_CERTS),
    // Variables that stand in for a storage's Secret come before vended credentials, as the Secret would.
    ownCredentials: !asksForCredentials(source),
  };
}

/** The variables hold one login, which must not be sent to a second catalog. */
export function requireOneLogin(loads: IndexLoad[]): void {
  const sources = loads.flatMap(({ spec }) => [spec.source, ...(spec.transform?.lookups ?? []).map((it) => it.source)]);
  const origins = new Set(
    sources.flatMap(({ catalog }) =>
      catalog?.url && catalog.type !== "glue" && !catalog.secretName ? catalog.url.split("/", 3).join("/") : [],
    ),
  );
  if (origins.size > 1 && catalogVariable())
    throw new UsageError(
      `The CATALOG_* variables would be sent to ${[...origins].join(" and ")}. Give each catalog a Secret with -f.`,
    );
}
