import { type CatalogSpec, partsOf } from "../../crds/spec/catalog.ts";
import { asksForCredentials, type TableSource } from "../../crds/spec/source.ts";
import { LoadError } from "../errors.ts";
import type { Retrier } from "../retrier.ts";
import type { ReadSecret } from "../secrets.ts";
import { AZURE_DOMAINS, accountIn } from "../storage/azure/account.ts";
import type { CatalogContext, CatalogEntry, LookUp, NamedTable, PinnedTable, ResolvedTable } from "./catalog.ts";
import { renewingVendor } from "./vendor.ts";

const CATALOGS: Record<CatalogSpec["type"], (context: CatalogContext) => Promise<LookUp>> = {
  rest: async (context) => (await import("./rest.ts")).restCatalog(context),
  unity: async (context) => (await import("./unity.ts")).unityCatalog(context),
  glue: async (context) => (await import("./glue.ts")).glueCatalog(context),
};

export interface TableAccess {
  inPod: boolean;
  readSecret: ReadSecret;
  retrier: Pick<Retrier, "retry" | "signal" | "requestTimeoutMs" | "stepped">;
  /** Reads the table that the run pinned, for a process that did not resolve the name itself. */
  pinned?: (() => Promise<PinnedTable>) | undefined;
}

export async function openTable(source: TableSource, access: TableAccess): Promise<NamedTable> {
  const { table: name, catalog: spec } = source;
  const { inPod, readSecret, retrier } = access;
  const { env } = process;
  const lookUp = await CATALOGS[spec.type]({
    spec,
    name,
    parts: partsOf(name),
    asksForCredentials: asksForCredentials(source),
    hasS3Endpoint: Boolean(source.s3?.endpoint ?? env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL),
    inPod,
    readSecret,
    signal: retrier.signal,
    requestTimeoutMs: retrier.requestTimeoutMs,
  });
  let resolved: Promise<ResolvedTable> | undefined;
  /** The entry that the name resolved to, until its credentials have been taken. */
  let unused: CatalogEntry | undefined;

  const resolve = () =>
    (resolved ??= retrier.retry(async () => {
      const entry = await lookUp();
      const { id, format, folder, root } = entry;
      requireKnownServer(source, folder);
      const ratified = await entry.commits?.();
      unused = entry;
      return { id, format, folder, root, ratified };
    }));

  let stored: Promise<PinnedTable> | undefined;
  function pinned(): Promise<PinnedTable> {
    if (resolved || !access.pinned) return resolve();
    stored ??= access.pinned();
    return stored;
  }

  async function lookUpPinned(): Promise<CatalogEntry> {
    const { id } = await pinned();
    const entry = await lookUp().catch((error: unknown) => {
      if (error instanceof LoadError && error.reason === "SourceNotFound") return undefined;
      throw error;
    });
    if (entry?.id === id) return entry;
    throw new LoadError(
      "SourceChanged",
      `The table ${name} was ${entry ? "dropped and made again" : "dropped or renamed"} after the run was planned. ` +
        "Start a new run to load the source as it is now.",
    );
  }

  return {
    ...renewingVendor(async () => {
      const entry = unused;
      unused = undefined;
      const first = await entry?.grants?.();
      // Those that came with the name may have waited too long to be used.
      if (first?.every(({ credentials: { expiresAt } }) => expiresAt === undefined || expiresAt > Date.now()))
        return first;
      return (await (await lookUpPinned()).grants?.()) ?? [];
    }),
    resolve,
    pinned,
    async requireSame() {
      await retrier.retry(lookUpPinned);
    },
  };
}

/** An abfss:// location names its own server, which could be sent the user's credentials. */
function requireKnownServer({ table, azure }: TableSource, folder: string): void {
  const domain = accountIn(folder)?.domain;
  if (domain === undefined || AZURE_DOMAINS.includes(domain) || azure?.endpoint) return;
  throw new LoadError(
    "InvalidSource",
    `The catalog says that ${table} is under ${domain}, which is not Azure's. If that is right, set source.azure.endpoint.`,
  );
}
