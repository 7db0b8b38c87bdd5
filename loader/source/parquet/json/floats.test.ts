import { expect, test } from "vitest";
import { seededRandom } from "../../../../test/testbed/random.ts";
import { ColumnCursor } from "../pages/column-cursor.ts";
import { valuesOf } from "../pages/values.ts";
import { writeFloat, writeFloatList } from "./floats.ts";
import { JsonOutput } from "./json-output.ts";

const random = seededRandom(7);
const edges = [-5, -4, -3, 0, 4, 5].flatMap((power) => [-1e-7, 0, 1e-7].map((step) => 10 ** power * (1 + step)));
const drawn = Array.from({ length: 5000 }, () => (random() - 0.5) * 10 ** (12 * random() - 5));
const floats = Float32Array.from([...edges, ...drawn, ...drawn.map((each) => Number(each.toPrecision(3)))]);

function written(write) {
  const out = new JsonOutput();
  out.beginRow();
  write(out);
  return out.endRow().toString();
}
const textOf = (value) => written((out) => writeFloat(out, value));

test("a float has the shortest digits that give it back, or else exactly its own", () => {
  for (const value of floats) {
    const text = textOf(value);
    let digits = 1;
    while (Math.fround(Number(value.toPrecision(digits))) !== value) digits++;
    expect(text).toMatch(/^-?(0|[1-9]\d*)(\.0|\.\d*[1-9]|(\.\d+)?e-\d\d)$/);
    expect([Number(value.toPrecision(digits)), value]).toContain(Number(text));
  }
});

test("a long list is written as its floats are alone, with nulls in their places", () => {
  const values = Float32Array.from([...floats, Number.NaN, 0]);
  const list = [...values].flatMap((value, at) => (at % 3000 === 0 ? [null, value] : [value]));
  const cursor = new ColumnCursor({ levels: { definition: 3, repetition: 1 } });
  cursor.add({
    count: list.length,
    repetitions: Uint8Array.from(list, (_, at) => (at ? 1 : 0)),
    definitions: Uint8Array.from(list, (value) => (value === null ? 2 : 3)),
    values: valuesOf(Buffer.from(values.buffer), values.length, 4),
  });
  const expected = list.map((value) => (value === null ? "null" : textOf(value)));
  expect(written((out) => writeFloatList(out, cursor, 1)).split(",")).toEqual(expected);
});
