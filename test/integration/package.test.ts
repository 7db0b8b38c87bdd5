import { cpSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { jsonLines } from "../testbed/cli.ts";
import { installNode } from "../testbed/node.ts";
import { run } from "../testbed/process.ts";
import { writeSampleTable } from "../testbed/sample-table.ts";
import { scenario } from "./scenario.ts";

const ROOT = join(import.meta.dirname, "../..");

test("the packed package, installed elsewhere, loads Delta from S3 on Node 20.20 and on 24", {
  timeout: 600_000,
}, async () => {
  const s = scenario();
  const { endpoint, folder, env } = inject("s3");
  await writeSampleTable(join(folder, "lake", s.index), { rows: 1000 });
  s.manifest({
    source: { uri: `s3://lake/${s.index}`, s3: { endpoint } },
    document: { idField: "id", jsonField: "json" },
  });

  // Packed from a copy, since packing builds, and other tests may be using the checkout's build.
  const [copy, elsewhere] = [join(s.folder, "copy"), join(s.folder, "elsewhere")];
  for (const part of ["crds", "loader", "operator", "package.json", "build.js", "tsconfig.json"])
    cpSync(join(ROOT, part), join(copy, part), { recursive: true });
  await run("ln", ["-s", join(ROOT, "node_modules"), copy]);
  mkdirSync(elsewhere);
  await run("npm", ["pack", "--pack-destination", elsewhere], { cwd: copy });
  await run("npm", ["install", "--prefix", ".", "--prefer-offline", "--no-audit", `./${readdirSync(elsewhere)[0]}`], {
    cwd: elsewhere,
  });

  for (const node of [await installNode("20.20"), process.execPath]) {
    const options = { cwd: s.folder, env: { ...process.env, ...env, PATH: `${join(node, "..")}:${process.env.PATH}` } };
    const [{ status }] = jsonLines(
      await run(join(elsewhere, "node_modules/.bin/indexload"), ["run", "-f", "load.yaml", "--json"], options),
    );
    expect(status).toMatchObject({ phase: "Succeeded", rows: { indexed: 1000 } });
    const page = await run(join(elsewhere, "node_modules/.bin/indexload"), ["report", "-f", "load.yaml"], options);
    expect(page).toContain("<h1>1,000 rows indexed in");
  }
});
