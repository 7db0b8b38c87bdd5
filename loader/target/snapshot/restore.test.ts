import { expect, test } from "vitest";
import { register } from "./restore.ts";

// The test nodes have no module for any cloud's repositories, so this checks only what a cluster is told.

test.each([
  ["s3://ops/a", "s3", { bucket: "ops", base_path: "a/builds/1" }],
  ["gs://ops/a/b", "gcs", { bucket: "ops", base_path: "a/b/builds/1" }],
  ["az://ops/a", "azure", { container: "ops", base_path: "a/builds/1" }],
  ["abfss://ops@acme.dfs.core.windows.net", "azure", { container: "ops", base_path: "builds/1" }],
  ["/mnt/a", "fs", { location: "/mnt/a/builds/1" }],
])("a build in %s is registered as a repository of the type %s", async (base, type, settings) => {
  const sent = [];
  const live = { call: async (send) => send({ snapshot: { createRepository: (request) => sent.push(request) } }) };
  const build = { id: "1", root: `${base}/builds/1`, subfolder: "/builds/1" };
  await register(live, build, { repositorySettings: { client: "lake" } });
  expect(sent.map(({ repository }) => repository)).toEqual([
    { type, settings: { ...settings, client: "lake", readonly: true } },
  ]);
});
