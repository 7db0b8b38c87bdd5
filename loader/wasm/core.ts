import { WASM_BASE64 } from "./compiled.ts";

// The loops that look at every byte of a row are written in C, where they can take 16 bytes at a time.

/** As the C files describe them. Their pointers are offsets in `Core.bytes`. */
interface Functions {
  checkJson(text: number, length: number, maxDepth: number, keys: number): number;
  jsonFault(): number;
  afterOddQuotes(text: number, length: number, odd: number): number;
  undouble(text: number, length: number, odd: number, output: number): number;
  unsnappy(input: number, length: number, output: number, size: number): number;
  decodeRuns(bytes: number, length: number, width: number, output: number, size: number, count: number): number;
  countLevel(levels: number, count: number, wanted: number, highest: number): number;
  writeCells(picks: number, count: number, key: number, keyLength: number, values: number, cells: number): number;
  joinCells(columns: number, count: number, row: number): number;
  mergeColumns(columns: number, count: number, rows: number, column: number): number;
  writeFloats(floats: number, count: number, output: number): number;
  readFloats(text: number, length: number, floats: number, count: number): number;
}

// Node's types leave WebAssembly out.
declare const WebAssembly: {
  Module: new (bytes: Buffer) => object;
  Instance: new (
    module: object,
  ) => {
    exports: Functions & { __heap_base: { value: number }; memory: { buffer: ArrayBuffer; grow(pages: number): void } };
  };
};

/** An instance of the core. Its memory never grows, so views of it stay valid. */
export interface Core extends Functions {
  bytes: Buffer;
  view: DataView;
  /** Where the caller's part of the memory begins, at a multiple of 16. */
  start: number;
}

const PAGE_BYTES = 65_536;
/** A function may touch this much beyond the end of what it is given. */
export const OVERRUN_BYTES = 32;

let compiled: object | undefined;

/** Memory is taken from the system only where it is used. */
export function newCore(size: number): Core {
  compiled ??= new WebAssembly.Module(Buffer.from(WASM_BASE64, "base64"));
  const { memory, __heap_base: base, ...functions } = new WebAssembly.Instance(compiled).exports;
  memory.grow(Math.ceil((size + OVERRUN_BYTES) / PAGE_BYTES));
  return { ...functions, bytes: Buffer.from(memory.buffer), view: new DataView(memory.buffer), start: base.value };
}

/** A larger need gets a core of its own, so that its memory is freed again. */
const SHARED_BYTES = 16 * 1024 * 1024;
let shared: Core | undefined;

/** A core with at least this much room, for a caller that keeps nothing in it between calls. */
export function scratchCore(size: number): Core {
  if (size > SHARED_BYTES) return newCore(size);
  shared ??= newCore(SHARED_BYTES);
  return shared;
}
