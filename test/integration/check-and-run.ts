import { expect, inject } from "vitest";
import { jsonLines } from "../testbed/cli.ts";

/**
 * Checks and then runs several loads, given as specs by name, in one process each. It expects `check` to have foretold each
 * run: the same message for one that fails, and every warning of one that succeeds. Gives each status by name.
 */
export async function checkAndRun(s, specs, { env = {}, secrets = {}, flags = [] } = {}) {
  const loads = Object.entries(specs).map(([name, { target = {}, ...spec }]) => ({
    apiVersion: "indexload.dev/v1alpha1",
    kind: "IndexLoad",
    metadata: { name },
    spec: { ...spec, target: target.http ? target : { urls: [inject("es8")], index: `${s.index}-${name}`, ...target } },
  }));
  const secretList = Object.entries(secrets).map(([name, stringData]) => ({
    apiVersion: "v1",
    kind: "Secret",
    metadata: { name },
    stringData,
  }));
  const input = [...loads, ...secretList].map((resource) => JSON.stringify(resource)).join("\n---\n");
  const check = await s.cli(["check", "-f", "-", ...flags], { env, input });
  const run = await s.cli(["run", "-f", "-", "--json", ...flags], { env, input });
  const statuses = Object.fromEntries(jsonLines(run.stdout).map(({ metadata, status }) => [metadata.name, status]));
  expect(Object.keys(statuses), run.stderr).toEqual(Object.keys(specs));

  const reports = check.stdout.split(/^(?=\S)/m);
  for (const [at, [name, { phase, message, warnings = [] }]] of Object.entries(statuses).entries()) {
    // Of manifest, source, store and target, those that pass are on standard output.
    const passed = reports[at].match(/^ {2}ok /gm).length === 4;
    expect(passed, `${name}: ${message}\n${check.stderr}`).toBe(phase === "Succeeded");
    if (passed) for (const warning of warnings) expect(reports[at], name).toContain(warning);
    else expect(check.stderr, name).toContain(message);
  }
  return { statuses, output: check.stdout + check.stderr + run.stdout + run.stderr };
}
