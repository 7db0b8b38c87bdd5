import fc from "fast-check";
import { expect, test } from "vitest";
import { KeyTable } from "./key-table.ts";

test("a key gives the least value of its owners, however the table has grown", () => {
  const entries = fc.array(fc.tuple(fc.string({ maxLength: 2 }), fc.nat(4)), { maxLength: 600, size: "max" });
  const values = [5, undefined, 3, 0, 7];
  fc.assert(
    fc.property(entries, (all) => {
      const [table, expected] = [new KeyTable(), new Map([["absent", 9]])];
      for (const [key, owner] of all) {
        table.add(Buffer.from(key), owner);
        expected.set(key, Math.min(expected.get(key) ?? 9, values[owner] ?? 9));
      }
      return [...expected].every(([key, least]) => table.least(Buffer.from(key), values, 9) === least);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("keys with the same hash are told apart", () => {
  const table = new KeyTable();
  table.add(Buffer.from("costarring"), 0);
  expect(["costarring", "liquid"].map((key) => table.least(Buffer.from(key), [1], 9))).toEqual([1, 9]);
});
