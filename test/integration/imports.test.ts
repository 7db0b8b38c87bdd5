import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { people, scenario } from "./scenario.ts";

test("a load of local text imports the client's API modules, and none of the large packages", async () => {
  const s = scenario();
  s.write("data.ndjson", people(3));
  s.manifest();
  s.write(
    "log-imports.mjs",
    `import { appendFileSync } from "node:fs";
     import { registerHooks } from "node:module";
     registerHooks({ load: (url, context, next) => (appendFileSync("imports.txt", url + "\\n"), next(url, context)) });`,
  );
  // The source, since the bundle hides which files it was made of.
  const program = join(import.meta.dirname, "../../loader/cli/main.ts");
  expect((await s.run({ program, env: { NODE_OPTIONS: "--import=./log-imports.mjs" } })).code).toBe(0);
  const imported = readFileSync(join(s.folder, "imports.txt"), "utf8");
  expect(imported).toContain("@elastic/elasticsearch/esm/api/api/indices.js");
  expect(imported).not.toMatch(
    /elasticsearch\/esm\/(index|client)\.js|Transport\.js|loader\/(transform|catalog)|@duckdb|@aws-sdk|@azure|google-auth|@kubernetes|proxy-agent|iconv|cli\/(report|init)/,
  );
});
