import fc from "fast-check";
import { expect, test } from "vitest";
import { checkObject, HAS_ID_KEY, HAS_LINE_BREAK, withoutLineBreaks } from "./json-check.ts";

const seed = 7;
const objects = fc.dictionary(fc.string({ unit: "grapheme" }), fc.jsonValue({ stringUnit: "grapheme", maxDepth: 4 }));

function parsesAsObject(bytes) {
  try {
    const value = JSON.parse(new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes));
    return typeof value === "object" && value !== null && !Array.isArray(value);
  } catch {
    return false;
  }
}

test("it agrees with JSON.parse on valid objects and on corrupted ones", () => {
  const byte = fc.oneof(fc.constantFrom(...Buffer.from('{}[]",:\\ \n\t0-1.eEu+tfn')), fc.nat(255));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(byte, { maxLength: 2 })), { maxLength: 2 });
  fc.assert(
    fc.property(objects, fc.nat(2), edits, (object, indent, changes) => {
      const bytes = [...Buffer.from(JSON.stringify(object, null, indent))];
      for (const [at, removed, added] of changes) bytes.splice(at % (bytes.length + 1), removed, ...added);
      return (typeof checkObject(Buffer.from(bytes)) === "number") === parsesAsObject(Buffer.from(bytes));
    }),
    { seed, numRuns: 5000 },
  );
});

test("line breaks between values are flagged, and removed without changing a value", () => {
  fc.assert(
    fc.property(objects, (object) => {
      const pretty = Buffer.from(`${JSON.stringify(object, null, 1)}\r\n`);
      expect(checkObject(pretty) & HAS_LINE_BREAK).toBe(HAS_LINE_BREAK);
      expect(withoutLineBreaks(pretty).toString()).not.toMatch(/[\r\n]/);
      expect(JSON.parse(withoutLineBreaks(pretty))).toEqual(JSON.parse(pretty));
    }),
    { seed },
  );
});

test.each([
  ['{"_id":1}', HAS_ID_KEY],
  ['{"a":{"_id":1},"b":"_id"}', 0],
  ["", "the text is empty"],
  ["[{}]", "the text is not a JSON object"],
  ['{"a":1}{"b":2}', "more text follows the object, at byte 8"],
  ['{"a":NaN}', "the JSON is malformed at byte 6"],
  ['{"a":01}', "the JSON is malformed at byte 7"],
  ['{"a":"', "the JSON ends early"],
  [`{"a":${"[".repeat(100_000)}`, expect.stringMatching(/nests deeper than \d+ levels/)],
])("%.20s gives %s", (text, verdict) => {
  expect(checkObject(Buffer.from(text))).toEqual(verdict);
});

test("a text is judged alone, whatever was checked before it and however large it is", () => {
  for (const size of [10, 9_000_000]) {
    const whole = Buffer.from(`{"a":"${"x".repeat(size)}","_id":1}`);
    const keys = { count: 0, starts: [] };
    expect(checkObject(whole, keys)).toBe(HAS_ID_KEY);
    expect(keys).toEqual({ count: 2, starts: [1, size + 8] });
    for (const cut of [1, 2, 3, 10]) expect(checkObject(whole.subarray(0, -cut))).toBe("the JSON ends early");
  }
  expect(checkObject(Buffer.from('{"a":1}\0'))).toBe("more text follows the object, at byte 8");
});
