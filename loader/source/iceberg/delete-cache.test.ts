import { expect, test } from "vitest";
import { Loads, makeRoomFor, withCached } from "./delete-cache.ts";

test("above its limit, the cache keeps just the deletes that the next file's partition shares", async () => {
  const files = {
    global: ["t", { equalityIds: [1] }],
    here: ["t", { partition: "a" }],
    elsewhere: ["t", { partition: "b", equalityIds: [1] }],
    ofOneFile: ["t", {}],
    ofOtherTable: ["u", { equalityIds: [1] }],
  };
  async function readAnew() {
    const made = [];
    for (const [name, [table, file]] of Object.entries(files))
      await withCached(
        { table, name, file },
        () => ({ bytes: made.push(name) }),
        async () => {},
      );
    return made;
  }
  await readAnew();
  makeRoomFor("t", "a");
  expect(await readAnew()).toEqual([]);
  makeRoomFor("t", "a", 0);
  expect(await readAnew()).toEqual(["elsewhere", "ofOneFile", "ofOtherTable"]);
});

test("a worker whose load was begun by one that is then stopped loads for itself", async () => {
  const loads = new Loads();
  const all = [() => Promise.reject("stopped"), async () => "second", async () => "third"];
  expect(await Promise.all(all.map((load) => loads.once("file", load).catch(String)))).toEqual([
    "stopped",
    "second",
    "second",
  ]);
});
