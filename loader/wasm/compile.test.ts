import { expect, test } from "vitest";
import { sourceDigest } from "./compile.ts";
import { SOURCE_DIGEST } from "./compiled.ts";

test("the compiled core is of the C files as they are; if not, run make wasm", () => {
  expect(SOURCE_DIGEST).toBe(sourceDigest());
});
