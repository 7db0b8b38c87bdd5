import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished } from "vitest";
import { readInputs } from "../../loader/cli/inputs.ts";
import { asLoadError } from "../../loader/errors.ts";
import { runLocally } from "../../loader/platform/local-run.ts";

/**
 * Runs the load in a folder's `files`, or the ReplayJob if they have one, as the command does but in this process. That
 * saves half a second of CPU. Gives the status, without the conditions that the command adds when it prints.
 */
export async function runInProcess(folder, files, { driverRows = undefined } = {}) {
  const { loads, replays, environment } = await readInputs(undefined, {
    filename: files.map((file) => join(folder, file)),
  });
  const logged = [];
  const log = pino({ level: "warn" }, { write: (line) => logged.push(line) });
  const interrupt = new AbortController();
  const task = { load: loads[0].load, replay: replays[0] };
  const ended = runLocally(task, { ...environment, folder, log, driverRows }, interrupt.signal, () => {}).catch(
    (error) => {
      const { reason, message } = asLoadError(error, log);
      return { phase: "Failed", reason, message };
    },
  );
  onTestFinished(async () => {
    interrupt.abort();
    await ended;
  });
  const text = JSON.stringify(await ended);
  expect([text, ...logged].join("\n")).not.toMatch(/\\n\s+at |unexpected error/);
  return { status: JSON.parse(text) };
}
