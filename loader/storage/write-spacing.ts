import { setTimeout as sleep } from "node:timers/promises";

// GCS allows one write a second to an object, and counts a deletion as one. The state is the thread's and not a storage's,
// since several storages are open on one store.

const SPACING_MS = 1000;

/** For each object that was written lately, when the next write may begin. */
const turns = new Map<string, Promise<unknown>>();

/** True when a write to this location would have to wait. */
export function isWrittenLately(location: string): boolean {
  return turns.has(location);
}

/**
 * Runs a write a second after the one before it has ended, so that no delay on the way can bring the two closer. A write
 * that failed counts too, unless `wroteNothing` says otherwise.
 */
export async function spaced<T>(
  location: string,
  write: () => Promise<T>,
  wroteNothing: (error: unknown) => boolean,
): Promise<T> {
  const before = turns.get(location);
  const written = before ? awake(before).then(write) : write();
  // A timer can fire a millisecond early.
  const pause = () => sleep(SPACING_MS + 2, undefined, { ref: false });
  const turn = written.then(pause, (error: unknown) => (wroteNothing(error) ? undefined : pause()));
  turns.set(location, turn);
  void turn.then(() => turns.get(location) === turn && turns.delete(location));
  return written;
}

/** A pause keeps the process alive only while a write waits for it. */
async function awake(turn: Promise<unknown>): Promise<void> {
  const timer = setInterval(() => undefined, SPACING_MS);
  await turn;
  clearInterval(timer);
}
