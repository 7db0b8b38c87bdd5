import { STRICT_SHARE } from "../settings.ts";

// A command's status against the store and the source. Each function yields what it finds wrong.

function* same(what, reported, actual) {
  if (reported !== actual) yield `Status has ${what} ${reported}, and it is ${actual}.`;
}

export function* counts({ status, after: { records } }) {
  const { total = 0, ...states } = status.rows ?? {};
  yield* same(
    "rows.total",
    total,
    Object.values(states).reduce((sum, count = 0) => sum + count, 0),
  );
  yield* same("openFailures", status.openFailures ?? 0, records.filter(({ isOpen }) => isOpen).length);
  if (status.deadLetters)
    yield* same("deadLetters", status.deadLetters.count, records.filter(({ state }) => state === "dead").length);
}

export function* runStatus(history, { status, after, full }, { snapshot }) {
  const own = after.records.filter(
    ({ run, originalError, error }) => run === status.run && (originalError ?? error).type !== "missing_from_index",
  );
  yield* same("rows.failed", status.rows?.failed ?? 0, own.length);
  const latest = history.snapshots.at(-1);
  const { format } = history.settings;
  if (format === "delta") yield* same("sourceVersion", status.sourceVersion, snapshot.version);
  if (format === "iceberg") yield* same("sourceSnapshot", status.sourceSnapshot, snapshot.id);
  if (full) return;
  if (format === "delta") yield* same("position.version", status.position?.version, snapshot.version);
  if (format === "iceberg") yield* same("position.snapshot", status.position?.snapshot, snapshot.id);
  const lag = latest.files
    ? [...latest.files].filter(([name, text]) => snapshot.files.get(name) !== text).length
    : latest.version - snapshot.version;
  yield* same("position.lag", status.position?.lag, lag);
}

/** Without ids, a renamed file is loaded twice. `loaded` is what the index had before. */
export function* warnsOfRenames(history, { status }, loaded, { files }) {
  if (history.settings.hasIds || !loaded) return;
  const lacks = (one, other) => [...one].some(([name, text]) => text !== "" && !other.has(name));
  const isWarned = status.warnings?.some((warning) => warning.includes("idField"));
  if (lacks(loaded.files, files) && lacks(files, loaded.files) && !isWarned)
    yield "Files have gone and others have come, with no warning.";
}

/** A run fails only for a cause that the sequence gave it. So once faults stop, a new run succeeds. */
export function* failsWithCause(history, { status, resumed, strict, lost, after }) {
  const run = history.runs.get(status.run);
  const { rows } = run?.snapshot ?? history.snapshots.at(-1);
  const failed = after.records.filter((record) => record.run === status.run).length;
  const pinned = [...history.runs.values()].map(({ snapshot }) => snapshot.files ?? new Map());
  // Once files have changed or gone, the manual promises only an estimate of the rows that a run does not read.
  const isExact = pinned
    .slice(1)
    .every((files, at) => [...pinned[at]].every(([name, text]) => files.get(name) === text));
  const hasCause = {
    FailureRateExceeded: strict && failed > STRICT_SHARE * (isExact ? rows.length : status.rows?.total),
    ValidationFailed: resumed || run?.lost > 0,
    VersionFieldNeeded:
      !history.settings.versioned &&
      rows.some(
        (one) =>
          one.deletes &&
          history.placeOf(one) &&
          rows.some((other) => !other.deletes && history.placeOf(other) === history.placeOf(one)),
      ),
    Stalled: lost > 0,
    IndexReplaced: resumed,
    SourceChanged: resumed && !history.settings.isTable,
    SourceNotFound: rows.length === 0 && !history.settings.isTable,
  };
  if (!hasCause[status.reason]) yield `The run ended as ${status.reason} with no cause.`;
}
