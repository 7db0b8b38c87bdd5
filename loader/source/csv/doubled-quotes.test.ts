import fc from "fast-check";
import { expect, test } from "vitest";
import { afterOddQuotes, copyUndoubled } from "./doubled-quotes.ts";

// Runs of quotes fall on every side of the bounds of 16 bytes and of a piece.
const parts = fc.oneof(
  fc.constantFrom('"', '""', "é", ","),
  fc.nat(40).map((count) => '"'.repeat(count)),
  fc.integer({ min: 16_350, max: 16_400 }).map((count) => "x".repeat(count)),
);
const cells = fc.array(parts, { maxLength: 8 }).map((each) => each.join(""));

test("each quoted cell of a record ends at its closing quote, and gives its text back", () => {
  fc.assert(
    fc.property(fc.array(cells, { minLength: 1, maxLength: 3 }), (texts) => {
      const record = Buffer.from(texts.map((text) => `"${text.replaceAll('"', '""')}"`).join(","));
      const copy = Buffer.alloc(record.length + 1);
      let end = -1;
      for (const text of texts) {
        const from = end + 2;
        end = afterOddQuotes(record, from);
        expect(copy.toString("utf8", 1, copyUndoubled(record, from, end - 1, copy, 1))).toBe(text);
        expect(afterOddQuotes(record.subarray(0, end - 1), from)).toBe(-1);
      }
      expect(end).toBe(record.length);
    }),
    { seed: 7, numRuns: 500 },
  );
});
