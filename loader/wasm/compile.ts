import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

// `make wasm` compiles the C files here into compiled.ts, which is committed so that an install needs no compiler.

const FOLDER = import.meta.dirname;
const SOURCES = readdirSync(FOLDER)
  .filter((name) => /\.[ch]$/.test(name))
  .sort();
const OPTIONS = [
  ...["--target=wasm32", "-O2", "-msimd128", "-mbulk-memory", "-mnontrapping-fptoint", "-ffp-contract=off"],
  ...["-nostdlib", "-ffreestanding", "-Wall", "-Wextra", "-Werror"],
  "-Wl,--no-entry,--strip-all,--export=__heap_base",
];

export function sourceDigest(): string {
  const texts = SOURCES.map((name) => readFileSync(join(FOLDER, name), "utf8"));
  return hash("sha256", JSON.stringify([OPTIONS, texts]), "hex");
}

if (import.meta.main) {
  const files = SOURCES.filter((name) => name.endsWith(".c"));
  const wasm = execFileSync(process.env.CLANG ?? "clang", [...OPTIONS, ...files, "-o", "-"], { cwd: FOLDER });
  const lines = [
    "// Written by `make wasm`, from the C files beside it.",
    `export const SOURCE_DIGEST = "${sourceDigest()}";`,
    `export const WASM_BASE64 = \`\n${wasm.toString("base64").replace(/.{1,120}/g, "$&\n")}\`;`,
  ];
  writeFileSync(join(FOLDER, "compiled.ts"), `${lines.join("\n")}\n`);
}
