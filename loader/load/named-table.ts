import type { InRun } from "./load-context.ts";

// Keeps a run with the table that its name had when the run was planned. Both do nothing for a source with `uri`.

/** Resolves the name, and stores the table's id before any worker can ask the catalog for credentials. */
export async function bindTable({ source: { root }, files, run }: InRun<"source" | "files">): Promise<void> {
  if (typeof root === "string") return;
  const { id, folder } = await (await root()).resolve();
  await files.run(run).table.write({ id, folder });
}

/** A dropped table's files may still be there, so reading them does not show that it is gone. */
export async function requireSameTable({ source: { root } }: InRun<"source">): Promise<void> {
  if (typeof root !== "string") await (await root()).requireSame();
}
