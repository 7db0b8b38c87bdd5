import { setTimeout as sleep } from "node:timers/promises";
import { TransientError } from "../errors.ts";
import { accountIn } from "../storage/azure/account.ts";
import { cloudOf } from "../storage/location.ts";
import type { CredentialVendor } from "../storage/vended.ts";
import type { Grant } from "./catalog.ts";

const LONGEST_MARGIN_MS = 300_000;
/** A catalog may give the same credentials until they expire. */
const SHORTEST_USE_MS = 1000;
/** For credentials that have expired on arrival, which says that a clock is wrong. A refusal still renews them. */
const UNKNOWN_LIFE_MS = 60_000;
const OUTAGE_PAUSE_MS = 10_000;
/** How long a renewal holds up reads whose credentials are still valid. */
const RENEWAL_WAIT_MS = 1000;

interface Held {
  grants: Grant[];
  renewAt: number;
  expiresAt: number;
}

/** When to renew something that expires: five minutes before, or half way through a shorter life. */
export function renewalTime(now: number, expiresAt: number): number {
  const life = expiresAt - now;
  if (life <= 0) return now + UNKNOWN_LIFE_MS;
  return now + Math.max(SHORTEST_USE_MS, life - Math.min(LONGEST_MARGIN_MS, life / 2));
}

/** Keeps the credentials that `ask` gives, and asks again before they expire and when they are refused. */
export function renewingVendor(ask: () => Promise<Grant[]>, now = Date.now): CredentialVendor {
  let held: Held | undefined;
  let asking: { answer: Promise<Held>; late: Promise<void> } | undefined;

  async function renew(): Promise<Held> {
    try {
      const grants = (await ask()).toSorted((a, b) => b.prefix.length - a.prefix.length);
      const expiresAt = Math.min(...grants.map(({ credentials }) => credentials.expiresAt ?? Number.POSITIVE_INFINITY));
      held = { grants, expiresAt, renewAt: renewalTime(now(), expiresAt) };
    } catch (error) {
      // An outage of the catalog stops nothing for as long as the credentials last.
      if (!(error instanceof TransientError && held && now() < held.expiresAt)) throw error;
      held.renewAt = Math.min(held.expiresAt, now() + OUTAGE_PAUSE_MS);
    }
    return held;
  }

  function current(): Held | Promise<Held> {
    if (held && now() < held.renewAt) return held;
    asking ??= {
      answer: renew().finally(() => {
        asking = undefined;
      }),
      late: sleep(RENEWAL_WAIT_MS, undefined, { ref: false }),
    };
    const { answer, late } = asking;
    return Promise.race([answer, late.then(() => (held && now() < held.expiresAt ? held : answer))]);
  }

  return {
    credentialsFor: async (location) => grantFor((await current()).grants, location)?.credentials,
    refused(credentials) {
      if (held?.grants.some((grant) => grant.credentials === credentials)) held = undefined;
    },
  };
}

/** The first grant that covers a location. */
export function grantFor(grants: Grant[], location: string): Grant | undefined {
  const inLocation = accountIn(location)?.name;
  return grants.find(
    ({ prefix, credentials, account }) =>
      credentials.is === cloudOf(location) &&
      `${location}/`.startsWith(prefix) &&
      (account === undefined || inLocation === undefined || account === inLocation),
  );
}
