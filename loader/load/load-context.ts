import type { Logger } from "pino";
import type { IndexLoadSpec } from "../../crds/indexload.ts";
import type { SourceSpec } from "../../crds/spec/source.ts";
import type { Retrier } from "../retrier.ts";
import type { SourceRoot } from "../source/source.ts";
import type { Storage } from "../storage/storage.ts";
import type { FailureStore } from "../store/failure-store.ts";
import type { LoadFiles } from "../store/load-files.ts";
import type { LookupFiles } from "../store/lookups.ts";
import type { RunFiles } from "../store/run-files.ts";
import type { Target } from "../target/target.ts";

export interface SourceLocation {
  storage: Storage;
  root: SourceRoot;
  /** How to reach another source, such as a lookup's, and the copies that runs have stored. */
  lookups: { open(source: SourceSpec): { storage: Storage; root: SourceRoot }; copies: LookupFiles };
}

/** A load's source, store and target. Nothing is contacted until it is used. Each module picks the parts that it uses. */
export interface LoadContext {
  namespace: string;
  name: string;
  spec: IndexLoadSpec;
  log: Logger;
  retrier: Retrier;
  source: SourceLocation;
  /** The source as any run pinned it. For a table's name, `source` cannot be read until this run has resolved that. */
  sourceOfRun(run: RunFiles): SourceLocation;
  files: LoadFiles;
  failures: FailureStore;
  target: () => Promise<Target>;
}

/** These parts of a load's context, and the name of the run. */
export type InRun<Part extends keyof LoadContext> = Pick<LoadContext, Part> & { run: string };
