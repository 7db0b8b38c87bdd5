import type { LoadProgress, Progress } from "../../crds/progress.ts";
import { formatCount, formatDuration, plural } from "../format-numbers.ts";
import { printable } from "./terminal.ts";

const ERRORS_SHOWN = 5;

/** What was detected about a run's source, and the version or snapshot that it is pinned to. */
export function aboutSource({ detected = [], sourceVersion, sourceSnapshot }: Partial<LoadProgress>): string {
  const version = sourceVersion === undefined ? [] : `version ${sourceVersion}`;
  return [detected, sourceSnapshot === undefined ? version : `snapshot ${sourceSnapshot}`].flat().join(", ");
}

/** A finished run, for people, or nothing for one that never got to loading. `nextStep` is shown when it left failures. */
export function summaryOf(name: string, progress: Progress, nextStep: string): string {
  const {
    phase,
    message,
    index,
    run,
    startTime,
    completionTime,
    throughput,
    topErrors = [],
    warnings = [],
    rows,
  } = progress;
  if (phase !== "Suspended" && !(completionTime && progress.progress)) return "";
  const seconds = startTime && completionTime ? (Date.parse(completionTime) - Date.parse(startTime)) / 1000 : undefined;
  const speed = throughput?.docsPerSecond
    ? `, ${formatCount(throughput.docsPerSecond)} documents/s, ${plural(throughput.workers, "worker")}`
    : "";
  const source = rows && "indexed" in rows ? aboutSource(progress as LoadProgress) : "";
  const facts: [string, string | undefined][] = [
    ["source", source],
    ["index", index],
    ["run", seconds === undefined ? run : `${run}, ${formatDuration(seconds)}${speed}`],
    ...topErrors
      .slice(0, ERRORS_SHOWN)
      .map(({ type, field, count }): [string, string] => [
        "errors",
        `${formatCount(count)} ${type}${field ? ` in ${field}` : ""}`,
      ]),
    ...warnings.map((warning): [string, string] => ["warning", warning]),
    ["next", topErrors.length > 0 ? nextStep : undefined],
  ];
  const headline = phase === "Failed" ? `${name}: Failed` : `${name}: ${phase}: ${message}`;
  const lines = facts.flatMap(([label, text]) => (text ? `  ${label.padEnd(8)} ${text}` : []));
  return `${[headline, ...lines].map(printable).join("\n")}\n`;
}
