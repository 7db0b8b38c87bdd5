const REREAD_MS = 30_000;

export interface Renewing<Client> {
  current(): Promise<Client>;
  /** Call when its credentials were refused. */
  discard(): void;
}

/** Keeps a client for as long as its keys stay the same. They are read twice a minute, so a rotated Secret is picked up. */
export function renewing<Client>(
  readKeys: () => Promise<Record<string, string | undefined>>,
  open: (keys: Record<string, string | undefined>) => Client,
): Renewing<Client> {
  let kept: { keys: string; client: Client; readAt: number } | undefined;
  return {
    async current() {
      if (kept && Date.now() - kept.readAt < REREAD_MS) return kept.client;
      const keys = await readKeys();
      const text = JSON.stringify(keys);
      kept = { keys: text, client: kept?.keys === text ? kept.client : open(keys), readAt: Date.now() };
      return kept.client;
    },
    discard() {
      kept = undefined;
    },
  };
}
