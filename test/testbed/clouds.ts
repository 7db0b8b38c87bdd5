import { rmSync } from "node:fs";
import { join } from "node:path";
import { BIN, stateFolder } from "./cache.ts";
import { installGcs } from "./go.ts";
import { installPackage } from "./node.ts";
import { freePort, startServer } from "./process.ts";

const BUCKETS = ["lake", "ops"];
export const AZURE_ACCOUNT = "testbed";
export const AZURE_KEY = Buffer.from("the testbed's key for Azure").toString("base64");

/** Keeps every SDK from looking for a metadata server, or for a login of this machine's. */
export const NO_METADATA_SERVERS = {
  AWS_EC2_METADATA_DISABLED: "true",
  AZURE_TOKEN_CREDENTIALS: "WorkloadIdentityCredential",
  METADATA_SERVER_DETECTION: "none",
};

async function startEmulator(name, argv, { endpoint, env = {} }) {
  const state = stateFolder(name);
  const options = { log: join(state, "output.log"), cwd: state, env: { ...process.env, ...env } };
  const server = await startServer(`the ${name} emulator`, argv, { ...options, ready: () => fetch(endpoint) });
  return () => server.stop().then(() => rmSync(state, { recursive: true, force: true }));
}

export const installAzure = () => installPackage("azurite", "3.37.0");

/** Starts Azurite, which checks keys and SAS tokens, with the containers lake and ops. `env` holds the key. */
export async function startAzure({ host = "127.0.0.1" } = {}) {
  const program = join(await installAzure(), "azurite-blob");
  const port = await freePort(host);
  const endpoint = `http://${host}:${port}/${AZURE_ACCOUNT}`;
  const flags = ["--inMemoryPersistence", "--disableTelemetry", "--disableProductStyleUrl", "--silent"];
  const argv = [process.execPath, program, "--blobHost", host, "--blobPort", String(port), ...flags];
  const stop = await startEmulator("Azure", argv, {
    endpoint,
    env: { AZURITE_ACCOUNTS: `${AZURE_ACCOUNT}:${AZURE_KEY}` },
  });
  for (const name of BUCKETS) await (await azureService(endpoint)).createContainer(name);
  return { endpoint, env: { AZURE_STORAGE_KEY: AZURE_KEY }, stop };
}

/** Starts fake-gcs-server, which checks no credentials, with the buckets lake and ops. */
export async function startGcs({ host = "127.0.0.1" } = {}) {
  await installGcs();
  const port = await freePort(host);
  const endpoint = `http://${host}:${port}`;
  const address = ["-scheme", "http", "-host", host, "-port", String(port), "-external-url", endpoint];
  const argv = [join(BIN, "fake-gcs-server"), ...address, "-backend", "memory", "-log-level", "error"];
  const stop = await startEmulator("GCS", argv, { endpoint });
  for (const name of BUCKETS)
    await fetch(`${endpoint}/storage/v1/b`, { method: "POST", body: JSON.stringify({ name }) });
  return { endpoint, env: {}, stop };
}

/** Azure's own client, to set up what the loader never writes. */
export async function azureService(endpoint) {
  const { BlobServiceClient, StorageSharedKeyCredential } = await import("@azure/storage-blob");
  return new BlobServiceClient(endpoint, new StorageSharedKeyCredential(AZURE_ACCOUNT, AZURE_KEY));
}

/** A SAS for one container. */
export async function azureSas(containerName, { permissions = "racwdl", seconds = 3600, key = AZURE_KEY } = {}) {
  const sdk = await import("@azure/storage-blob");
  return sdk
    .generateBlobSASQueryParameters(
      {
        containerName,
        permissions: sdk.ContainerSASPermissions.parse(permissions),
        expiresOn: new Date(Date.now() + seconds * 1000),
      },
      new sdk.StorageSharedKeyCredential(AZURE_ACCOUNT, key),
    )
    .toString();
}

/** Google's own client, to set up what the loader never writes. With an endpoint of its own, it looks for no credentials. */
export async function gcsBucket(endpoint, name) {
  const { Storage } = await import("@google-cloud/storage");
  return new Storage({ apiEndpoint: endpoint, projectId: "testbed" }).bucket(name);
}
