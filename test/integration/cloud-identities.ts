import { createVerify, generateKeyPairSync } from "node:crypto";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { AZURE_ACCOUNT, azureSas } from "../testbed/clouds.ts";
import { listen, privateCa, startForwardProxy } from "../testbed/forward-proxy.ts";
import { CLOUDS } from "./cloud-places.ts";

// The emulators know nothing of identities. These servers stand for Entra ID, Google's token server and GKE's metadata
// server, and check tokens in front of the emulators. They have the real names, which only a proxy on loopback resolves.

const TOKENS = { azure: "secret-entra-token", key: "secret-key-token", gke: "secret-gke-token" };
const FEDERATED_TOKEN = "secret-service-account-token";
const TENANT = "11111111-1111-1111-1111-111111111111";

/** Listens until the test ends. `answer(request, text)` gives `[status, body, headers]`. */
function serve(answer) {
  const handle = async (request, response) => {
    const [status, body, headers = {}] = await answer(request, await buffer(request));
    response.writeHead(status, { "content-type": "application/json", ...headers });
    response.end(Buffer.isBuffer(body) ? body : JSON.stringify(body));
  };
  return listen(createServer(handle));
}

async function passOn(url, { method, headers: { authorization, host, connection, ...headers } }, body) {
  const reply = await fetch(url, { method, headers, body: body.length > 0 ? body : undefined });
  return [reply.status, Buffer.from(await reply.arrayBuffer()), Object.fromEntries(reply.headers)];
}

function entra({ method }, body) {
  const base = `https://login.test/${TENANT}`;
  const endpoints = { token_endpoint: `${base}/token`, authorization_endpoint: `${base}/authorize` };
  if (method === "GET") return [200, { ...endpoints, issuer: `${base}/v2.0`, jwks_uri: `${base}/keys` }];
  const form = new URLSearchParams(String(body));
  if (
    form.get("client_assertion") === FEDERATED_TOKEN &&
    form.get("scope").includes("https://storage.azure.com/.default")
  )
    return [200, { token_type: "Bearer", access_token: TOKENS.azure, expires_in: 3600 }];
  return [401, { error: "invalid_client", error_description: `AADSTS700213: no match for ${body}` }];
}

/**
 * Gives `env`, a pod's variables on both AKS and GKE, and `keyFile`, a Google service account's. `secrets` are all that
 * must never be shown. Set `outage.status` to have the token servers answer so.
 */
export async function startIdentities(s) {
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const private_key = privateKey.export({ type: "pkcs8", format: "pem" });
  const [outage, tokenRequests, bearers] = [{ status: undefined }, [], new Set()];
  const tokenServer = (name, answer) =>
    serve((request, body) => {
      tokenRequests.push(name);
      return outage.status ? [outage.status, {}] : answer(request, body);
    });

  function google(_request, body) {
    const [head, claims, signature] = new URLSearchParams(String(body)).get("assertion").split(".");
    const isSigned = createVerify("RSA-SHA256").update(`${head}.${claims}`).verify(publicKey, signature, "base64url");
    return isSigned ? [200, { access_token: TOKENS.key, expires_in: 3600 }] : [400, { error: "invalid_grant" }];
  }
  const gke = () => [200, { access_token: TOKENS.gke, expires_in: 3600 }, { "metadata-flavor": "Google" }];

  const sas = { lake: await azureSas("lake"), ops: await azureSas("ops") };
  function blobs(request, body) {
    if (request.headers.authorization !== `Bearer ${TOKENS.azure}`) return [401, {}];
    bearers.add("azure");
    const signed = `${request.url}${request.url.includes("?") ? "&" : "?"}${sas[request.url.split(/[/?]/)[1]]}`;
    return passOn(CLOUDS.azure.endpoint + signed, request, body);
  }
  function objects(request, body) {
    const known = ["key", "gke"].find((name) => request.headers.authorization === `Bearer ${TOKENS[name]}`);
    return known && bearers.add(known) ? passOn(CLOUDS.gcs.endpoint + request.url, request, body) : [401, {}];
  }

  const ports = {
    "login.test": await tokenServer("entra", entra),
    "www.googleapis.com": await tokenServer("google", google),
    [`${AZURE_ACCOUNT}.blob.core.windows.net`]: await serve(blobs),
    "storage.googleapis.com": await serve(objects),
  };
  const { ca, front } = await privateCa(...Object.keys(ports).map((name) => `DNS:${name}`));
  const routes = {};
  for (const [name, port] of Object.entries(ports)) routes[`${name}:443`] = await front(port);
  const proxy = await startForwardProxy(routes);
  s.write("ca.crt", ca);
  s.write("federated-token", FEDERATED_TOKEN);

  const env = {
    HOME: s.folder,
    NODE_OPTIONS: `--import=${join(import.meta.dirname, "../testbed/loopback-dns.mjs")}`,
    NODE_EXTRA_CA_CERTS: join(s.folder, "ca.crt"),
    https_proxy: proxy.url,
    http_proxy: proxy.url,
    no_proxy: "none.test",
    AZURE_AUTHORITY_HOST: "https://login.test",
    AZURE_TENANT_ID: TENANT,
    AZURE_CLIENT_ID: "loader",
    AZURE_FEDERATED_TOKEN_FILE: join(s.folder, "federated-token"),
    // With this variable the library takes the metadata server for granted, and does not look for one.
    K_SERVICE: "testbed",
    GCE_METADATA_HOST: `127.0.0.1:${await tokenServer("gke", gke)}`,
  };
  const keyFile = { type: "service_account", client_email: "loader@testbed.test", private_key };
  const secrets = [...Object.values(TOKENS), FEDERATED_TOKEN, private_key.split("\n")[2]];
  return { env, ca, keyFile, secrets, proxy, outage, tokenRequests, bearers };
}
