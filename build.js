// Bundles the two bins into dist/, or into the folder given.
import { build } from "rolldown";
import manifest from "./package.json" with { type: "json" };

// Finding and reading hundreds of modules would take a third of a short load's CPU. So our own code is bundled, with the
// packages that every load needs, and the Kubernetes client, which would take over a second in each driver pod. The others
// stay in node_modules, and are read only by a load that uses them.

const BUNDLED = [
  "@elastic/elasticsearch",
  "@elastic/transport",
  "@kubernetes/client-node",
  "commander",
  "picomatch",
  "pino",
  "yaml",
  "zod",
];
// Azure's are hundreds of modules more. They get chunks of their own, which only a load that uses them reads.
const EXTERNAL = Object.keys(manifest.dependencies).filter(
  (name) => !BUNDLED.includes(name) && !name.startsWith("@azure/"),
);

/** Importing `node:http` as an ES module also loads Node's whole fetch implementation. */
const httpWithoutFetch = {
  name: "http-without-fetch",
  transform: {
    filter: { id: /HttpConnection\.js$/ },
    handler: (code) =>
      code.replace("import http from 'node:http';", "const http = process.getBuiltinModule('node:http');"),
  },
};

await build({
  cwd: import.meta.dirname,
  input: {
    "loader/cli/main": "loader/cli/main.ts",
    "operator/main": "operator/main.ts",
    // The chunk that starts this process looks for it beside itself.
    "chunks/engine-process": "loader/transform/sql/engine-process.ts",
  },
  platform: "node",
  transform: { target: "node20.20" },
  external: (id) => EXTERNAL.some((name) => id === name || id.startsWith(`${name}/`)),
  plugins: [httpWithoutFetch],
  output: {
    dir: process.argv[2] ?? "dist",
    chunkFileNames: "chunks/[name]-[hash].js",
    comments: { legal: true, jsdoc: false },
  },
});
