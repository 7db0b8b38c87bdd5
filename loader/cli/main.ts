#!/usr/bin/env node
import { existsSync, readFileSync } from "node:fs";
import { Argument, Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { codeOf, LoadError, messageOf } from "../errors.ts";
import type { FailureState } from "../store/failure-record.ts";
import { addCatalogFlags } from "./catalog-flags.ts";
import { addFormatFlags } from "./format-flags.ts";
import { tuneHeap } from "./heap.ts";
import { repeated, warnOfRepeatedFlags } from "./repeated-flags.ts";
import { say } from "./terminal.ts";
import { EXIT_FAILED, EXIT_USAGE, UsageError } from "./usage-error.ts";

const STATES: Record<string, FailureState[]> = {
  pending: ["Pending"],
  dead: ["Dead"],
  archived: ["Archived"],
  all: ["Pending", "Dead", "Archived"],
};

const program = new Command("indexload")
  .description("Loads Delta and Iceberg tables, and files, into Elasticsearch, and accounts for every row.")
  .version(ownVersion())
  .showSuggestionAfterError()
  .exitOverride();

function ownVersion(): string {
  // The compiled file lies one folder deeper than its source.
  const file = ["../../package.json", "../../../package.json"]
    .map((path) => new URL(path, import.meta.url))
    .find(existsSync);
  return /"version": *"(.+?)"/.exec(file ? readFileSync(file, "utf8") : "")?.[1] ?? "unknown";
}

function wholeNumber(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}

function webAddress(text: string): string {
  if (/^https?:\/\/[^@]+$/.test(text) && URL.canParse(text)) return text;
  throw new InvalidArgumentError("It must be an http:// or https:// URL, with no credentials.");
}

function states(text: string, earlier: FailureState[] = []): FailureState[] {
  const named = Object.hasOwn(STATES, text.toLowerCase()) ? STATES[text.toLowerCase()] : undefined;
  if (named) return [...new Set([...earlier, ...named])];
  throw new InvalidArgumentError(`It must be one of ${Object.keys(STATES).join(", ")}.`);
}

function reader(name: string, description: string): Command {
  const command = program
    .command(name)
    .description(description)
    .argument(
      "[SOURCE]",
      "in place of a manifest: a table, file, folder or glob, in S3, Azure or GCS or on disk, or - for standard input",
    )
    .option("-f, --filename <file>", "a manifest, or - for standard input; repeats, and may hold Secrets", repeated)
    .option(
      "--id-field <path>",
      "with SOURCE: the field that holds each document's id; repeats, to join several",
      repeated,
    )
    .option("--json-field <column>", "with SOURCE: the column whose JSON text is the document");
  return addCatalogFlags(addFormatFlags(command)).option("--verbose", "log in detail");
}

function loader(name: string, description: string): Command {
  return reader(name, description)
    .option("--url <url>", "with SOURCE: an Elasticsearch address; repeats", repeated)
    .option("--index <name>", "with SOURCE: the index to load")
    .option("--builder-url <url>", "with target.snapshot: a scratch Elasticsearch node on this machine", webAddress)
    .option("--store <uri>", "where checkpoints and failures are kept (default: .indexload)");
}

function exit(code: number): void {
  process.exitCode = code;
}

// Each command is imported when it runs, so that none pays for another's libraries.
const init = program
  .command("init")
  .description("print a manifest for a source, with its id, types and mappings proposed")
  .argument("<SOURCE>", "a Delta or Iceberg table, file, folder or glob, in S3, Azure or GCS or on disk")
  .option("--url <url>", "an Elasticsearch address, http://localhost:9200 when absent; repeats", repeated)
  .option("--index <name>", "the index to load; named after SOURCE when absent")
  .option(
    "--sample <rows>",
    "how many rows to read, or 0 for all; up to 100,000 rows or 64 MiB when absent",
    wholeNumber,
  )
  .option("--id-field <path>", "the field that holds each document's id, in place of a guess; repeats", repeated)
  .option("--json-field <column>", "the column whose JSON text is the document, in place of a guess");
addCatalogFlags(addFormatFlags(init)).action(async (source, flags) =>
  exit(await (await import("./init.ts")).initCommand(source, flags)),
);

loader("run", "run each IndexLoad, resuming an unfinished run")
  .option("--json", "print each resource with its final status as one line")
  .action(async (source, flags) => exit(await (await import("./run.ts")).runCommand(source, flags)));

reader("preview", "print the documents that a load would send")
  .option("--limit <rows>", "how many rows to read; 0 for all", wholeNumber, 10)
  .action(async (source, flags) => exit(await (await import("./preview.ts")).previewCommand(source, flags)));

loader("check", "test the manifest, access and privileges, and have the server judge a sample").action(
  async (source, flags) => exit(await (await import("./check.ts")).checkCommand(source, flags)),
);

loader("failures", "group a load's stored failures")
  .option("--state <state>", "pending, dead, archived or all (default: pending and dead); repeats", states)
  .option("--type <type>", "only this error type; repeats", repeated)
  .addOption(new Option("--suggest", "print a ReplayJob that would fix them").conflicts("json"))
  .option("--json", "print one record a line")
  .action(async (source, flags) => exit(await (await import("./failures.ts")).failuresCommand(source, flags)));

loader("replay", "send failed rows again, with the fixes of any ReplayJob in -f")
  .option("--json", "print each ReplayJob with its final status as one line")
  .action(async (source, flags) => exit(await (await import("./run.ts")).replayCommand(source, flags)));

loader("report", "print one HTML page about a run, finished or not")
  .option("--run <run>", "a run's name in the store (default: the latest)")
  .option("--load <name>", "which IndexLoad, when -f has several")
  .option("--examples", "show one failed row for each kind of error; without it the page shows no rows")
  .action(async (source, flags) => exit(await (await import("./report.ts")).reportCommand(source, flags)));

program
  .command("pod", { hidden: true })
  .addArgument(new Argument("<role>").choices(["driver", "worker", "cleanup"]))
  .action(async (role) => exit(await (await import("./pod.ts")).podCommand(role)));

for (const command of program.commands) warnOfRepeatedFlags(command, say);

// A reader such as `head` has all that it wants.
process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? process.exitCode : EXIT_FAILED));

tuneHeap();
try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) exit(error.exitCode === 0 ? 0 : EXIT_USAGE);
  else {
    const expected = error instanceof UsageError || error instanceof LoadError;
    say(`indexload: ${expected ? "" : "unexpected error: "}${messageOf(error)}`);
    if (!expected && process.argv.includes("--verbose")) console.error(error);
    exit(error instanceof UsageError ? EXIT_USAGE : EXIT_FAILED);
  }
}
