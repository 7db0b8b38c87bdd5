import { randomSecret } from "./sessions.ts";

/** A catalog's users: one lasting token, and one OAuth client. `answer` serves a token address. */
export function catalogLogin(scope) {
  const [token, id, secret] = [randomSecret("token"), "loader", `${randomSecret("client")}&+=`];
  const issued = [];
  const valid = new Set([token]);
  return {
    scope,
    lifeSeconds: 3600,
    /** As some identity providers do, takes the client only in the Authorization header. */
    needsHeader: false,
    tokenKeys: { CATALOG_TOKEN: `${token}\n` },
    clientKeys: { CATALOG_CLIENT_ID: id, CATALOG_CLIENT_SECRET: secret },
    issued,
    secrets: () => [token, secret, ...issued],
    expireIssued() {
      for (const each of issued) valid.delete(each);
    },
    admits: ({ headers }) => valid.has(headers.authorization?.replace(/^Bearer /, "")),
    answer({ headers, body }) {
      const form = new URLSearchParams(body.toString());
      const given = this.needsHeader
        ? atob(headers.authorization?.replace(/^Basic /, "") ?? "")
            .split(":")
            .map(decodeURIComponent)
        : [form.get("client_id"), form.get("client_secret")];
      if (form.get("grant_type") !== "client_credentials" || given[0] !== id || given[1] !== secret)
        return { status: 401, body: { error: "invalid_client", error_description: `Refused ${body}` } };
      if (form.get("scope") !== this.scope) return { status: 400, body: { error: "invalid_scope" } };
      issued.push(randomSecret("access"));
      valid.add(issued.at(-1));
      return { status: 200, body: { access_token: issued.at(-1), token_type: "bearer", expires_in: this.lifeSeconds } };
    },
  };
}
