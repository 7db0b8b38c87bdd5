import { z } from "zod";
import { LoadError } from "../errors.ts";
import type { CatalogContext } from "./catalog.ts";
import { Origin, type Send } from "./http.ts";
import { answerOf, bodyOf, errorCodeOf } from "./replies.ts";
import { renewalTime } from "./vendor.ts";

/** 419 is Iceberg's status for a token that has expired. */
const NOT_LOGGED_IN = [401, 419];
const HEADER_VALUE = /^[\x21-\x7e]+$/;
const KEYS = "CATALOG_TOKEN, or CATALOG_CLIENT_ID and CATALOG_CLIENT_SECRET";
const tokenReply = z.object({
  access_token: z.string().regex(HEADER_VALUE),
  expires_in: z.coerce.number().positive().optional().catch(undefined),
});

type Credentials = { token: string } | { id: string; secret: string } | undefined;

/**
 * Sends requests to the catalog with its token. Client credentials go to the manifest's token address, or else to the
 * catalog's usual one, and never to an address that a server names.
 */
export function withLogin(context: CatalogContext, catalog: Origin, usual: { path: string; scope: string }): Send {
  const { oauth, secretName } = context.spec;
  const provider = oauth?.url ? new Origin(context, oauth.url, "identity provider") : catalog;
  const holder = secretName ? `Secret "${secretName}"` : "the environment";
  let issued: { token: string; renewAt: number } | undefined;

  async function exchange({ id, secret }: { id: string; secret: string }): Promise<string> {
    const post = (fields: object, headers: object) =>
      provider.send({
        method: "POST",
        path: oauth?.url ? provider.url.pathname : usual.path,
        headers: { "content-type": "application/x-www-form-urlencoded", ...headers },
        body: `${new URLSearchParams({ grant_type: "client_credentials", scope: oauth?.scope ?? usual.scope, ...fields })}`,
      });
    // Iceberg's servers take the client in the form, and some identity providers only in the header.
    const inForm = await post({ client_id: id, client_secret: secret }, {});
    const basic = Buffer.from(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`).toString("base64");
    const inHeader = inForm.status === 401 ? await post({}, { authorization: `Basic ${basic}` }) : inForm;
    // A server that does not read the header only says that the form lacks the client.
    const reply = inHeader.status === 200 || errorCodeOf(inHeader) === "invalid_scope" ? inHeader : inForm;
    if ([400, 401, 403].includes(reply.status))
      throw new LoadError(
        "AuthenticationFailed",
        `${answerOf(provider, reply)} when asked for a token. Check the client's id and secret in ${holder}, and catalog.oauth.scope.`,
      );
    const next = "Set catalog.oauth.url to the identity provider's token address.";
    const { access_token: token, expires_in: life } = bodyOf(tokenReply, provider, reply, "a token", next);
    const now = Date.now();
    issued = { token, renewAt: renewalTime(now, now + 1000 * (life ?? Number.POSITIVE_INFINITY)) };
    return token;
  }

  async function tokenFor(credentials: Credentials): Promise<string | undefined> {
    if (!credentials || "token" in credentials) return credentials?.token;
    return issued && Date.now() < issued.renewAt ? issued.token : exchange(credentials);
  }

  return async (request) => {
    const credentials = await readCredentials(context, holder);
    const send = (token: string | undefined) =>
      catalog.send({ ...request, headers: { ...request.headers, ...(token && { authorization: `Bearer ${token}` }) } });
    const earlier = issued?.token;
    const token = await tokenFor(credentials);
    let reply = await send(token);
    // Databricks answers 403 for a token that has expired.
    if ([...NOT_LOGGED_IN, 403].includes(reply.status) && credentials && "id" in credentials && token === earlier)
      reply = await send(await exchange(credentials));
    if (!NOT_LOGGED_IN.includes(reply.status)) return reply;
    throw new LoadError("AuthenticationFailed", `${answerOf(catalog, reply)}. ${adviceFor(credentials, holder)}`);
  };
}

/** Read for each request, so that a rotated Secret is picked up. */
async function readCredentials({ spec, inPod, readSecret }: CatalogContext, holder: string): Promise<Credentials> {
  if (inPod && !spec.secretName) return undefined;
  const keys = spec.secretName ? await readSecret(spec.secretName) : process.env;
  const [token, id, secret] = [keys.CATALOG_TOKEN, keys.CATALOG_CLIENT_ID, keys.CATALOG_CLIENT_SECRET].map((value) =>
    value?.trim(),
  );
  if (token && HEADER_VALUE.test(token)) return { token };
  if (token)
    throw new LoadError(
      "AuthenticationFailed",
      `CATALOG_TOKEN in ${holder} has a space or another sign that no token has. Give the token alone, without "Bearer".`,
    );
  if (id && secret) return { id, secret };
  if (!spec.secretName && !id && !secret) return undefined;
  throw new LoadError("SecretKeyMissing", `The catalog needs ${KEYS}, in ${holder}. Add them.`);
}

function adviceFor(credentials: Credentials, holder: string): string {
  if (!credentials)
    return `It needs a login: give ${KEYS}, in catalog.secretName, or as variables on the command line.`;
  return "token" in credentials
    ? `CATALOG_TOKEN in ${holder} is wrong or has expired. Replace it, or give client credentials, which are renewed.`
    : "It refused a token that was just issued. Check catalog.oauth.url and catalog.oauth.scope.";
}
