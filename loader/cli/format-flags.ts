import { type Command, InvalidArgumentError } from "commander";
import { repeated } from "./repeated-flags.ts";

/** The flags that say how to read SOURCE. */
export interface FormatFlags {
  format?: string;
  snapshot?: string;
  dialect?: string;
  recordsPath?: string;
  delimiter?: string;
  quoting?: string;
  columns?: string[];
  nullValue?: string[];
  encoding?: string;
}

export function addFormatFlags(command: Command): Command {
  return command
    .option("--format <format>", "with SOURCE: delta, iceberg, parquet, ndjson, json or csv; detected when absent")
    .option("--snapshot <snapshot>", "with an Iceberg SOURCE: a snapshot id, a branch or a tag")
    .option("--dialect <dialect>", "with a JSON SOURCE: plain, bulk, hits, geojson, mongodb or dynamodb")
    .option("--records-path <path>", "with a JSON SOURCE: the dotted path of the array that holds the rows")
    .option("--delimiter <text>", "with a CSV SOURCE: what is between cells; takes \\t and \\x01", withoutEscapes)
    .option("--quoting <quoting>", "with a CSV SOURCE: doubled, backslash, none or mysql")
    .option("--columns <names>", "with a CSV SOURCE that has no header: its names, with commas; repeats", names)
    .option("--null-value <text>", "with a CSV SOURCE: a cell that means null; repeats", repeated)
    .option("--encoding <name>", "with a text SOURCE: its encoding, if that is not detected");
}

/** The part of `source` that the flags give. It has no key for a flag that is absent. */
export function sourceOfFlags(flags: FormatFlags): Record<string, unknown> {
  const { format, snapshot, dialect, recordsPath, delimiter, quoting, columns, nullValue, encoding } = flags;
  const csv = given({ delimiter, quoting, columns, nullValues: nullValue, encoding });
  return given({ format, snapshot, json: given({ dialect, recordsPath }), csv }) ?? {};
}

function given(values: Record<string, unknown>): Record<string, unknown> | undefined {
  const entries = Object.entries(values).filter(([, value]) => value !== undefined);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function withoutEscapes(text: string): string {
  return text.replace(/\\t|\\x([0-9a-f]{2})/gi, (_, hex = "09") => String.fromCharCode(Number.parseInt(hex, 16)));
}

function names(text: string, earlier: string[] = []): string[] {
  const list = text.split(",").map((name) => name.trim());
  if (list.includes("")) throw new InvalidArgumentError("It must be names with commas between them.");
  return [...earlier, ...list];
}
