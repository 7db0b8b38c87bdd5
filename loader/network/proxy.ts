import type { Agent } from "node:http";
import { BlockList, isIP } from "node:net";
import { LoadError } from "../errors.ts";
import type { ProxyServer } from "./proxy-error.ts";

// HTTP_PROXY, HTTPS_PROXY and NO_PROXY, for every client. The agents are imported only when a request needs one.

/** This machine, and the link-local addresses where clouds serve metadata and credentials. A proxy would reach its own. */
const ALWAYS_DIRECT = [
  "localhost",
  "127.0.0.0/8",
  "0.0.0.0",
  "::1",
  "169.254.0.0/16",
  "fe80::/10",
  "fd00:ec2::/32",
  "metadata.google.internal",
];
/** Names that only the pod's own cluster can resolve. */
const DIRECT_IN_PODS = ["svc", "cluster.local"];

/** The proxy that the environment names for this address, if any. Lower-case variables win, as they do for curl. */
export function proxyFor(target: URL, env = process.env): ProxyServer | undefined {
  const name = target.protocol === "https:" ? "https_proxy" : "http_proxy";
  const variable = [name, name.toUpperCase()].find((each) => env[each]?.trim());
  if (variable === undefined) return undefined;
  const direct = [
    ...ALWAYS_DIRECT,
    ...(env.KUBERNETES_SERVICE_HOST ? DIRECT_IN_PODS : []),
    ...(env.no_proxy || env.NO_PROXY || "").toLowerCase().split(/[\s,]+/),
  ];
  if (direct.some((entry) => matches(entry, target))) return undefined;
  return { url: parseProxyUrl(variable, env[variable]?.trim() ?? ""), variable };
}

/** An entry is `*`, a domain with all below it, an address or a CIDR range, and may end in a port. */
function matches(entry: string, { hostname, port, protocol }: URL): boolean {
  const host = hostname.replace(/^\[|\]$|\.$/g, "");
  const [, name = entry, wantedPort] = /^\[(.*)\](?::(\d+))?$/.exec(entry) ?? /^([^:]*):(\d+)$/.exec(entry) ?? [];
  if (wantedPort && wantedPort !== (port || (protocol === "https:" ? "443" : "80"))) return false;
  if (name === "*") return true;
  if (isIP(host)) return isInRange(host, name);
  const domain = name.replace(/^\*?\.|\.$/g, "");
  return domain !== "" && `.${host}`.endsWith(`.${domain}`);
}

function isInRange(address: string, range: string): boolean {
  const [first = "", bits] = range.split("/");
  const familyOf = (ip: string) => (isIP(ip) === 6 ? "ipv6" : "ipv4");
  const width = isIP(first) === 6 ? 128 : 32;
  if (!isIP(first) || (bits !== undefined && !(/^\d+$/.test(bits) && Number(bits) <= width))) return false;
  const list = new BlockList();
  list.addSubnet(first, Number(bits ?? width), familyOf(first));
  return list.check(address, familyOf(address));
}

function parseProxyUrl(variable: string, value: string): URL {
  try {
    const url = new URL(/^[a-z][a-z0-9]*:\/\//i.test(value) ? value : `http://${value}`);
    decodeURIComponent(url.username + url.password);
    // An unescaped / or # in a password makes the user name look like the host.
    if (/^https?:$/.test(url.protocol) && !(url.pathname + url.search + url.hash).includes("@")) return url;
  } catch {
    // The parser's own error quotes the value.
  }
  throw new LoadError(
    "InvalidProxy",
    `${variable} is not an http:// or https:// URL. Write it as http://user:password@host:port, with signs in the ` +
      "password percent-encoded, or name the hosts that need no proxy in NO_PROXY.",
  );
}

/** An agent that keeps its connections, for addresses with the target's protocol. `ca` is trusted for the target alone. */
export async function proxyAgent(proxy: ProxyServer, target: URL, ca: string | string[] | undefined): Promise<Agent> {
  const { ForwardingAgent, TunnelAgent } = await import("./proxy-agents.ts");
  return target.protocol === "https:" ? new TunnelAgent(proxy, ca) : new ForwardingAgent(proxy);
}
