import type { IndexLoad } from "../../crds/indexload.ts";
import { type Environment, openLoad } from "../platform/context.ts";
import { type InputFlags, namedLoad, readInputs } from "./inputs.ts";
import { readErrors } from "./report/errors.ts";
import { pageOf } from "./report/page.ts";
import { readRuns } from "./report/runs.ts";
import { readTimeline } from "./report/timeline.ts";
import { print } from "./terminal.ts";
import { UsageError } from "./usage-error.ts";

/** A person is waiting, so an outage of the store is soon reported. */
const STALL_TIMEOUT = "30s";

export interface ReportFlags extends InputFlags {
  run?: string;
  load?: string;
  examples?: boolean;
}

export async function reportCommand(source: string | undefined, flags: ReportFlags): Promise<number> {
  if (process.stdout.isTTY)
    throw new UsageError("report prints an HTML page. Send it to a file, as with > report.html");
  await print(await reportPage(source, flags));
  return 0;
}

export async function reportPage(source: string | undefined, flags: ReportFlags): Promise<string> {
  const { loads, environment } = await readInputs(source, flags);
  const named = loads.filter(({ load }) => flags.load === undefined || load.metadata.name === flags.load);
  const [chosen] = named;
  if (!chosen || named.length > 1) {
    const names = loads.map(({ load }) => load.metadata.name).join(", ");
    throw new UsageError(`A report is about one IndexLoad. Name one of these with --load: ${names}.`);
  }
  const { files, failures, store } = open(chosen.load, environment);
  const { run, earlier, isLatest } = await readRuns(files, chosen.load, store.location, flags.run);
  return pageOf({
    load: chosen.given,
    run,
    earlier,
    isLatest,
    timeline: await readTimeline(files.run(run.name)),
    errors: await readErrors(failures, run, flags.examples ?? false),
    inputs: inputsOf(source, flags),
    now: new Date(),
  });
}

function open(load: IndexLoad, environment: Environment) {
  const spec = { ...load.spec, failures: { ...load.spec.failures, stallTimeout: STALL_TIMEOUT } };
  return openLoad(namedLoad({ ...load, spec }), environment, new AbortController().signal);
}

/** The arguments that name this load to another command, quoted for a shell. */
function inputsOf(source: string | undefined, { run, load, examples, verbose, ...flags }: ReportFlags): string {
  const { filename = [], delimiter, columns, ...others } = flags;
  const spelled = {
    ...others,
    delimiter: delimiter?.replace(/\p{Cc}/gu, (each) => `\\x${each.charCodeAt(0).toString(16).padStart(2, "0")}`),
    columns: columns?.join(),
  };
  const wordsOf = ([key, values]: [string, string | string[] | boolean | undefined]) => {
    const flag = `--${key.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
    return [values ?? []].flat().flatMap((value) => (typeof value === "string" ? [flag, value] : value ? flag : []));
  };
  return [
    ...(source === undefined ? [] : [source]),
    ...filename.flatMap((path) => ["-f", path === "-" ? "load.yaml" : path]),
    ...Object.entries(spelled).flatMap(wordsOf),
  ]
    .map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`))
    .join(" ");
}
