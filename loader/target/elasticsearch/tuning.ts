import { mapAtMost } from "../../concurrency.ts";
import { LoadError } from "../../errors.ts";
import { INDICES_AT_ONCE } from "../target.ts";
import type { OriginalSettings, TargetState } from "../target-state.ts";
import { type Api, NOT_OFFERED } from "./api.ts";
import { readSettings } from "./indices.ts";

const REFRESH = "index.refresh_interval";
const REPLICAS = "index.number_of_replicas";

/** Switches off refresh and replicas, once their values are safe in the store. False when that is not allowed. */
export async function tuneForLoading(api: Api, { originalSettings }: TargetState, name: string): Promise<boolean> {
  const current = await readSettings(api, name);
  if (!current) return false;
  const { index, settings } = current;
  const uuid = settings["index.uuid"];
  const replicasAreFixed = REPLICAS in settings && String(settings["index.auto_expand_replicas"] ?? false) === "false";
  const fast = Object.entries({ [REFRESH]: "-1", ...(replicasAreFixed ? { [REPLICAS]: "0" } : {}) });
  // What is off already stays as it is: another load may have switched it off, and will restore it.
  const changes = fast.filter(([key, value]) => settings[key] !== value);
  if (changes.length === 0) return true;

  // Null puts back "unset", which differs from the default: idle shards then skip refreshes.
  const originals = Object.fromEntries(changes.map(([key]) => [key, settings[key] ?? null]));
  const earlier = await originalSettings.read();
  await originalSettings.write({
    index,
    uuid,
    settings: { ...(earlier?.uuid === uuid ? earlier?.settings : {}), ...originals },
  });
  const body = Object.fromEntries(changes);
  const { status } = await api.call(({ indices }) => indices.putSettings({ index, settings: body }), {
    allow: NOT_OFFERED,
  });
  if (status >= 300 && !earlier) await originalSettings.erase();
  return status < 300;
}

/**
 * Flushes each index whose replicas are off. A new replica copies the files of its primary's last flush, and indexes every
 * later document again.
 */
export function flushForReplicas(api: Api, state: TargetState): Promise<void> {
  return forEachTuned(state, async ({ index, uuid, settings }) => {
    if (!(REPLICAS in settings) || (await isReplaced(api, index, uuid))) return;
    // This starts a refresh. A node has separate threads for that and for the flush, so they share the shards between them.
    if (REFRESH in settings) await putSettings(api, index, { [REFRESH]: settings[REFRESH] });
    // Replicas are right without it, so it gets one try.
    await api
      .callOnce(({ indices }) => indices.flush({ index }))
      .catch((error: unknown) => {
        if (!(error instanceof LoadError)) throw error;
      });
    api.retrier.stepped();
  });
}

/** Puts back whatever any run of this load switched off, unless that is of the index named in `keep`. */
export function restoreSettings(api: Api, state: TargetState, keep?: string): Promise<void> {
  return forEachTuned(state, async ({ index, uuid, settings }, stored) => {
    if (index === keep) return;
    if (!(await isReplaced(api, index, uuid))) await putSettings(api, index, settings);
    await stored.erase();
    api.retrier.stepped();
  });
}

async function forEachTuned(
  state: TargetState,
  act: (original: OriginalSettings, stored: TargetState["originalSettings"]) => Promise<void>,
): Promise<void> {
  const all = [state.originalSettings, ...(await state.listOriginalSettings())];
  await mapAtMost(INDICES_AT_ONCE, all, async (stored) => {
    const original = await stored.read();
    if (original) await act(original, stored);
  });
}

/** An index of that name that someone has made since is not ours to change. */
async function isReplaced(api: Api, index: string, uuid: unknown): Promise<boolean> {
  const now = await readSettings(api, index);
  return now !== undefined && now.settings["index.uuid"] !== uuid;
}

async function putSettings(api: Api, index: string, settings: OriginalSettings["settings"]): Promise<void> {
  await api.call(({ indices }) => indices.putSettings({ index, settings }), { allow: [404] });
}
