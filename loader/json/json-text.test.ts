import fc from "fast-check";
import { expect, test } from "vitest";
import {
  arrayOf,
  elementKindsOf,
  elementsOf,
  finderOf,
  kindOf,
  membersOf,
  objectOf,
  withoutUnderscoreMembers,
} from "./json-text.ts";

function rebuilt(value) {
  if (kindOf(value) === "array") expect(elementKindsOf(value)).toEqual(elementsOf(value).map(kindOf));
  if (kindOf(value) === "array") return arrayOf(elementsOf(value).map(rebuilt));
  return kindOf(value) === "object"
    ? objectOf(membersOf(value).map((member) => ({ ...member, value: rebuilt(member.value) })))
    : value;
}

test("taking JSON apart and rebuilding it drops only whitespace", () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: "grapheme" }), fc.nat(2), (value, indent) => {
      expect(rebuilt(Buffer.from(JSON.stringify(value, null, indent))).toString()).toBe(JSON.stringify(value));
    }),
    { seed: 3, numRuns: 2000 },
  );
});

test("cutting members out gives the object that rebuilding it without them does", () => {
  const key = fc.constantFrom('"_id"', '"\\u005fid"', '"_idx"', '"a"', '""');
  const value = fc.constantFrom("1.0", '"\\"_id\\":}"', '{"_id":[1]}', "null");
  const members = fc.array(fc.tuple(key, value), { maxLength: 5 });
  fc.assert(
    fc.property(members, fc.constantFrom("", " "), (all, space) => {
      const object = Buffer.from(
        ["", "{", all.map((pair) => pair.join(`${space}:${space}`)).join(`${space},${space}`), "}", ""].join(space),
      );
      const cut = withoutUnderscoreMembers(object, (name) => name === "_id");
      const wanted = objectOf(membersOf(object).filter((member) => member.key !== "_id"));
      expect(String(cut).replaceAll(" ", "")).toBe(String(wanted));
    }),
    { seed: 3, numRuns: 500 },
  );
});

test.each([
  ['{"x":{"id":1},"ids":2,"i":3,"id":4}', "id", "4"],
  [' { "a" : { "b" : "}" } }', "a.b", '"}"'],
  ['{"a":{"x":1},"a.b":{"c":2}}', "a.b.c", "2"],
  ['{"\\u00e9":1.0}', "é", "1.0"],
  ['{"a":[{"b":1}]}', "a.b", undefined],
  ['{"a":"\\"b\\":1"}', "b", undefined],
])("in %s, %s is %s", (json, path, found) => {
  expect(finderOf(path)(Buffer.from(json))?.toString()).toBe(found);
});
