import { defineConfig } from "vitest/config";
import { NO_METADATA_SERVERS } from "./test/testbed/clouds.ts";
import { SlowFirst } from "./test/testbed/slow-first.ts";

// Only test/testbed/kubernetes/with-cluster.ts can give these a cluster. The shared tests mostly wait, so they all run at
// once. The quiet ones measure rates, which other tests' pods would disturb. The exclusive ones come last, as they restart
// and reinstall what the others rely on.
const e2e = {
  extends: true,
  test: {
    globalSetup: ["test/testbed/memory-folder.ts", "test/e2e/harness/setup.ts"],
    testTimeout: 900_000,
    hookTimeout: 600_000,
  },
} as const;
const clusterProjects = [
  { name: "e2e", include: ["test/e2e/shared/*.test.ts"], maxWorkers: 10, sequence: { groupOrder: 1 } },
  { name: "e2e-quiet", include: ["test/e2e/quiet/*.test.ts"], maxWorkers: 1, sequence: { groupOrder: 2 } },
  { name: "e2e-exclusive", include: ["test/e2e/exclusive/*.test.ts"], maxWorkers: 1, sequence: { groupOrder: 3 } },
].map((own) => ({ ...e2e, test: { ...e2e.test, ...own } }));

export default defineConfig({
  test: {
    env: NO_METADATA_SERVERS,
    maxWorkers: 2,
    sequence: { sequencer: SlowFirst },
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["{crds,loader,operator,test/manual,test/simulation}/**/*.test.ts"],
          globalSetup: "test/testbed/memory-folder.ts",
          // Files share a process, which imports and compiles the code once. So a test must undo what it does to globals.
          isolate: false,
          testTimeout: 60_000,
        },
      },
      {
        extends: true,
        test: {
          name: "integration",
          include: ["test/integration/**/*.test.ts"],
          globalSetup: ["test/testbed/memory-folder.ts", "test/testbed/build.ts", "test/testbed/servers.ts"],
          // Many of them mostly wait, for a lock, a retry or a rate limit.
          maxWorkers: 4,
          sequence: { groupOrder: 4 },
          testTimeout: 240_000,
          hookTimeout: 400_000,
        },
      },
      ...(process.env.INDEXLOAD_CLUSTER ? clusterProjects : []),
    ],
  },
});
