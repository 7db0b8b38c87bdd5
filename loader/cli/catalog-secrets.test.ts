import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { API_VERSION } from "../../crds/names.ts";
import { asksForCredentials } from "../../crds/spec/source.ts";
import { readInputs } from "./inputs.ts";

const at = (url) => ({ table: "a.b", catalog: { type: "rest", url, secretName: "in-the-cluster" } });

async function sourceOf(spec) {
  const folder = mkdtempSync(join(tmpdir(), "indexload-test-"));
  onTestFinished(() => {
    rmSync(folder, { recursive: true });
    vi.unstubAllEnvs();
  });
  const load = { apiVersion: API_VERSION, kind: "IndexLoad", metadata: { name: "a" }, spec };
  writeFileSync(join(folder, "load.yaml"), JSON.stringify(load));
  const { loads } = await readInputs(
    undefined,
    { filename: [join(folder, "load.yaml")] },
    { urls: ["http://es"], index: "a" },
  );
  return loads[0].load.spec.source;
}

test("the variables' token is not sent to two catalogs", async () => {
  vi.stubEnv("CATALOG_TOKEN", "token");
  const withLookup = (url) =>
    sourceOf({
      source: at("https://one.test/a"),
      transform: { lookups: [{ name: "l", source: at(url), key: "k", match: "k" }] },
    });
  expect((await withLookup("https://one.test/b")).catalog.secretName).toBeUndefined();
  await expect(withLookup("https://two.test")).rejects.toThrow("https://one.test and https://two.test");
});

test("variables that stand in for a storage's Secret come before vended credentials", async () => {
  vi.stubEnv("AWS_ACCESS_KEY_ID", "key");
  const source = at("https://one.test");
  expect(asksForCredentials(await sourceOf({ source }))).toBe(true);
  expect(asksForCredentials(await sourceOf({ source: { ...source, s3: { secretName: "lake" } } }))).toBe(false);
});
