import fc from "fast-check";
import { expect, test } from "vitest";
import { uncompressSnappy } from "./snappy.ts";

// Compressors never write some forms of element, so these streams are built here. Real files are read in the other tests.
const element = fc.record({
  kind: fc.nat(3),
  bytes: fc.uint8Array({ minLength: 1, maxLength: 200, size: "max" }),
  lengthBytes: fc.integer({ min: 0, max: 4 }),
  offset: fc.oneof(fc.nat(20), fc.nat()),
});
const elements = fc.array(element, { maxLength: 30 });

const littleEndian = (number, count) => Array.from({ length: count }, (_, at) => (number >>> (8 * at)) & 255);
const varint = (number) => (number < 128 ? [number] : [(number & 127) | 128, ...varint(number >> 7)]);

function literalOf(bytes, lengthBytes) {
  const [last, width] = [bytes.length - 1, Math.max(lengthBytes, bytes.length > 60 ? 1 : 0)];
  return [(width ? 59 + width : last) << 2, ...littleEndian(last, width), ...bytes];
}

function streamOf(parts) {
  const [stream, plain] = [[], []];
  for (const { kind, bytes, lengthBytes, offset: seed } of parts) {
    if (kind === 0 || plain.length === 0) {
      stream.push(...literalOf(bytes, lengthBytes));
      plain.push(...bytes);
      continue;
    }
    const offset = 1 + (seed % Math.min(plain.length, kind === 1 ? 2047 : 65_535));
    const count = kind === 1 ? 4 + (bytes.length % 8) : 1 + (bytes.length % 64);
    if (kind === 1) stream.push(((offset >> 8) << 5) | ((count - 4) << 2) | 1, offset & 255);
    else stream.push(((count - 1) << 2) | kind, ...littleEndian(offset, kind === 2 ? 2 : 4));
    for (let n = 0; n < count; n++) plain.push(plain.at(-offset));
  }
  return { stream: Buffer.from([...varint(plain.length), ...stream]), plain: Buffer.from(plain) };
}

test("every form of literal and copy is read, and a stream that is cut short is refused", () => {
  fc.assert(
    fc.property(elements, fc.nat(), (parts, cut) => {
      const { stream, plain } = streamOf(parts);
      expect(uncompressSnappy(stream).equals(plain)).toBe(true);
      expect(() => uncompressSnappy(stream.subarray(0, cut % stream.length))).toThrow(RangeError);
    }),
    { seed: 7, numRuns: 300 },
  );
});

test.each([
  ["a copy from before the start", [5, 0, 97, 1, 2]],
  ["a copy with no offset", [5, 0, 97, 1, 0]],
  ["a copy with a huge offset", [2, 0, 97, 3, 255, 255, 255, 255]],
  ["more than its size", [4, 0, 97, 1, 1]],
  ["less than its size", [6, 0, 97, 1, 1]],
  ["a literal of 4 GiB", [1, 252, 255, 255, 255, 255, 97]],
  ["a size that its bytes could never give", [255, 255, 255, 255, 7, 0, 97]],
])("%s is refused", (_, bytes) => {
  expect(() => uncompressSnappy(Buffer.from(bytes))).toThrow("its Snappy data is damaged");
});
