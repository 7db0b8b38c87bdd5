import { mkdirSync } from "node:fs";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { Retrier } from "../../loader/retrier.ts";
import { azureService, gcsBucket } from "../testbed/clouds.ts";
import { listen } from "../testbed/forward-proxy.ts";
import { readText } from "../testbed/text-source.ts";
import { CLOUDS, placeIn, storageOf } from "./cloud-places.ts";
import { scenario } from "./scenario.ts";

const BYTES = Buffer.from(Array.from({ length: 3000 }, (_, at) => at % 251));
const TEXT = Buffer.from("text");
const ODD_NAMES = [
  "a b+c",
  "100%",
  "a%2Fb",
  "q?x=1&sig=2#3",
  "Zoë 日本語 🙂",
  "<a>&amp;'\"",
  " spaces ",
  "007",
  "day=1/[x] (y)*;,@$!~",
];
const keyOf = (uri) => uri.split("/").slice(3).join("/");
const fails = (reason, text = "") => ({ reason, message: expect.stringContaining(text) });

async function open(kind, { intercept = undefined, ...options } = {}) {
  const place = kind === "disk" ? { uri: scenario().folder } : await placeIn(kind, { intercept });
  const storage = storageOf(place, options);
  const root = place.uri;
  const listed = (folder = root, listing = {}) => Array.fromAsync(storage.list(folder, listing));
  const names = async (...args) =>
    (await listed(...args)).map(({ location }) => location.slice(root.length + 1)).sort();
  const putAll = (all) => Promise.all(all.map((name) => storage.put(`${root}/${name}`, Buffer.from(name))));
  return { storage, root, listed, names, putAll };
}

/** What other tools leave for a folder. Azure's is also how an account with a hierarchical namespace shows every folder. */
const MARK_FOLDER = {
  disk: (folder) => mkdirSync(folder, { recursive: true }),
  s3: (folder, storage) => storage.put(`${folder}/`, Buffer.alloc(0)),
  gcs: (folder, storage) => storage.put(`${folder}/`, Buffer.alloc(0)),
  async azure(folder) {
    const container = (await azureService(CLOUDS.azure.endpoint)).getContainerClient("lake");
    await container.uploadBlockBlob(keyOf(folder), "", 0, { metadata: { hdi_isfolder: "true" } });
  },
};

describe.each(["disk", "s3", "azure", "gcs"])("on %s", (kind) => {
  test("any range of a file can be read, by the version that a listing or stat gives", async () => {
    const { storage, root, listed } = await open(kind);
    const location = `${root}/file`;
    expect(await storage.put(location, BYTES)).toBe(true);
    const file = await storage.stat(location);
    expect(file).toEqual({ location, size: BYTES.length, tag: expect.stringMatching(/./) });
    expect(await listed()).toEqual([file]);
    for (const start of [0, 1, 2999, 3000]) {
      for (const end of [0, 1, 1500, 3000, 9000])
        expect(await storage.read(file, start, end)).toEqual(BYTES.subarray(start, end));
    }
    expect(await storage.read({ location, size: file.size }, 5, 9)).toEqual(BYTES.subarray(5, 9));
    expect(await storage.get(location)).toEqual(BYTES);
    expect(await storage.peekFile(location, 10)).toEqual(BYTES.subarray(0, 10));
    expect(await storage.peekFile(location, 9000)).toEqual(BYTES);
  });

  test("an empty file differs from one that is absent", async () => {
    const { storage, root, listed } = await open(kind);
    const [empty, absent, nothing] = [`${root}/empty`, `${root}/absent`, Buffer.alloc(0)];
    await storage.put(empty, nothing);
    const [file] = await listed();
    expect(file).toMatchObject({ location: empty, size: 0 });
    const views = (location) =>
      Promise.all([storage.stat(location), storage.get(location), storage.peekFile(location, 9)]);
    expect([...(await views(empty)), await storage.read(file, 0, 9)]).toEqual([file, nothing, nothing, nothing]);
    expect(await views(absent)).toEqual([undefined, undefined, undefined]);
    expect([await listed(absent), await storage.peekFolder(absent)]).toEqual([[], { names: [], complete: true }]);
    await storage.delete(absent);
    await storage.deleteFolder(absent);
  });

  test("odd names are kept as they are", async () => {
    const { storage, listed, names, putAll, root } = await open(kind);
    await putAll(ODD_NAMES);
    expect(await names()).toEqual(ODD_NAMES.toSorted());
    for (const file of await listed()) expect(`${root}/${await storage.read(file, 0, 99)}`).toBe(file.location);
    expect(await names(`${root}/day=1`)).toEqual([ODD_NAMES.at(-1)]);
    await storage.deleteFolder(root);
    expect(await names()).toEqual([]);
  });

  test("a listing of several pages has each file once, and nothing of a folder whose name begins alike", async () => {
    const { storage, root, names, putAll } = await open(kind, { limits: { pageSize: 3 } });
    const [top, deep] = [[..."0123456"].map((n) => `in/${n}`), [..."0123"].map((n) => `in/3-deep/${n}/x`)];
    await putAll([...top, ...deep, "in2/x", "in.json"]);
    expect(await names(`${root}/in`)).toEqual([...top, ...deep].sort());
    expect(await names(`${root}/in`, { shallow: true })).toEqual(top);
    const some = await storage.peekFolder(`${root}/in`, "3");
    expect({ ...some, names: some.names.sort() }).toEqual({ names: ["3", "3-deep"], complete: true });
    expect((await storage.peekFolder(`${root}/in`)).complete).toBe(kind === "disk");
    await storage.deleteFolder(`${root}/in`);
    expect(await names()).toEqual(["in.json", "in2/x"]);
  });

  test("a folder's marker is no file", async () => {
    const { storage, root, names, putAll } = await open(kind);
    for (const folder of ["full", "bare"]) await MARK_FOLDER[kind](`${root}/${folder}`, storage);
    await putAll(["full/file"]);
    expect([await names(), await names(root, { shallow: true })]).toEqual([["full/file"], []]);
    expect((await storage.peekFolder(root)).names.sort()).toEqual(["bare", "full"]);
    expect((await storage.peekFolder(`${root}/full`)).names).toEqual(["file"]);
    const folder = `${root}/full`;
    expect(await Promise.all([storage.stat(folder), storage.get(folder), storage.peekFile(folder, 9)])).toEqual(
      Array(3).fill(undefined),
    );
  });

  test("of those who race to create a file, one wins, and its bytes stay", async () => {
    const { storage, root } = await open(kind);
    const create = (_, at) => storage.put(`${root}/lock`, Buffer.from(`rival ${at}`), { ifAbsent: true });
    const results = await Promise.all(Array.from({ length: 8 }, create));
    expect(results.filter(Boolean)).toHaveLength(1);
    expect(String(await storage.get(`${root}/lock`))).toBe(`rival ${results.indexOf(true)}`);
  });

  test("a file that changes or goes while it is read is named, even at the same size", async () => {
    const { storage, root, listed, putAll } = await open(kind);
    await putAll(["changed", "grown", "gone"]);
    const [changed, gone, grown] = (await listed()).sort((a, b) => a.location.localeCompare(b.location));
    expect(String(await storage.read(changed, 0, 3))).toBe("cha");
    const rewrite = ({ location }, text) => storage.put(location, Buffer.from(text));
    await Promise.all([rewrite(changed, "CHANGED"), rewrite(grown, "grown up"), storage.delete(`${root}/gone`)]);
    await expect(storage.read(changed, 3, 7)).rejects.toMatchObject(fails("SourceChanged", "was changed"));
    await expect(storage.read({ ...grown, tag: undefined }, 0, 3)).rejects.toMatchObject(fails("SourceChanged"));
    await expect(storage.read(gone, 0, 3)).rejects.toMatchObject(fails("SourceChanged", "is gone"));
  });
});

describe.each(["s3", "azure", "gcs"])("with faults before %s", (kind) => {
  const retrying = () => new Retrier({ timeoutMs: 60_000, signal: new AbortController().signal }).retry;

  test("a create whose reply was lost is known as one's own, and a rival's is not", async () => {
    const faults = [];
    const intercept = (call) => faults.shift()?.(call);
    const { storage, root } = await open(kind, { intercept, retry: retrying() });
    faults.push(({ forward }) => forward().then(() => "reset"));
    expect(await storage.put(`${root}/lock`, TEXT, { ifAbsent: true })).toBe(true);
    expect(await storage.put(`${root}/lock`, TEXT, { ifAbsent: true })).toBe(false);
    faults.push(() => "reset");
    expect(await storage.put(`${root}/lock`, BYTES, { ifAbsent: true })).toBe(false);
  });

  test.each([
    ["throttling", () => ({ status: kind === "gcs" ? 429 : 503, headers: {}, body: "" }), "StorageUnavailable"],
    ["an outage", () => ({ status: 500, headers: {}, body: "Internal error" }), "StorageUnavailable"],
    ["a reset", () => "reset", "StorageUnreachable"],
    ["silence", () => new Promise(() => {}), "StorageUnreachable"],
  ])("each call is tried once, and %s is left to the retrier", async (name, fault, reason) => {
    let requests = 0;
    const limits = name === "silence" ? { timeoutMs: 200 } : {};
    const { storage, root, listed } = await open(kind, { intercept: () => ++requests && fault(), limits });
    const file = { location: `${root}/a`, size: 9 };
    const calls = [
      storage.read(file, 0, 9),
      storage.stat(root),
      listed(),
      storage.put(root, TEXT),
      storage.delete(file.location),
    ];
    for (const { reason: error } of await Promise.allSettled(calls))
      expect([error.reason, error.constructor.name]).toEqual([reason, "TransientError"]);
    // A request may time out before it arrives.
    expect(requests).toBeLessThanOrEqual(calls.length);
  });

  test("a short reply is never taken for the bytes, and a whole file in place of a range is cut", async () => {
    let change = (reply) => reply;
    const { storage, root } = await open(kind, { intercept: async ({ forward }) => change(await forward()) });
    await storage.put(`${root}/a`, BYTES);
    const file = await storage.stat(`${root}/a`);
    change = (reply) => ({ ...reply, body: reply.body.subarray(1) });
    await expect(storage.read(file, 5, 50)).rejects.toMatchObject(fails("StorageUnavailable", "44 of 45 bytes"));
    change = ({ headers: { "content-range": _, ...headers } }) => ({ status: 200, headers, body: BYTES });
    expect(await storage.read(file, 5, 50)).toEqual(BYTES.subarray(5, 50));
  });

  test.each([
    ["is cut", (response) => response.destroy(), 60_000],
    ["stalls", () => {}, 200],
  ])("a body that %s halfway is left to the retrier", async (_, then, timeoutMs) => {
    const server = createServer((_request, response) =>
      response.writeHead(200, { "content-length": 100, etag: '"1"' }).write("half", () => then(response)),
    );
    const storage = storageOf(await placeIn(kind, { endpoint: `http://127.0.0.1:${await listen(server)}/testbed` }), {
      limits: { timeoutMs },
    });
    await expect(storage.get(`${CLOUDS[kind].scheme}://lake/a`)).rejects.toMatchObject(fails("StorageUnreachable"));
  });

  test("a missing bucket is named", async () => {
    const place = await placeIn(kind, { bucket: "absent" });
    const storage = storageOf(place);
    for (const call of [() => Array.fromAsync(storage.list(place.uri)), () => storage.put(place.uri, TEXT)])
      await expect(call()).rejects.toMatchObject(fails("BucketNotFound", place.uri));
  });
});

test.each([
  [
    "azure",
    async (key, bytes) => {
      const container = (await azureService(CLOUDS.azure.endpoint)).getContainerClient("lake");
      await container.uploadBlockBlob(key, bytes, bytes.length, { blobHTTPHeaders: { blobContentEncoding: "gzip" } });
    },
  ],
  [
    "gcs",
    async (key, bytes) => {
      const file = (await gcsBucket(CLOUDS.gcs.endpoint, "lake")).file(key);
      await file.save(bytes, { resumable: false, validation: false, metadata: { contentEncoding: "gzip" } });
    },
  ],
])("on %s, a file with Content-Encoding: gzip is read as it is stored, and loads", async (kind, store) => {
  const { storage, root, listed } = await open(kind);
  const zipped = gzipSync("name\nZoë\n");
  await store(keyOf(`${root}/a b.csv`), zipped);
  const [file] = await listed();
  expect([await storage.read(file, 2, 20), await storage.get(file.location)]).toEqual([zipped.subarray(2, 20), zipped]);
  expect((await readText(storage, { root })).documents).toEqual([{ name: "Zoë" }]);
});

test("a GCS object that was unzipped on the way is refused", async () => {
  const reply = { status: 200, headers: { "x-goog-stored-content-encoding": "gzip" }, body: "text" };
  const { storage, root } = await open("gcs", { intercept: () => reply });
  await expect(storage.read({ location: root, size: 4 }, 0, 4)).rejects.toMatchObject(fails("ObjectTranscoded"));
});

test("a GCS generation keeps all 64 bits", async () => {
  const [generation, asked] = ["9223372036854775805", []];
  const { storage, listed } = await open("gcs", {
    intercept({ path }) {
      if (!path.includes("alt=media")) return { status: 200, body: { items: [{ name: "a", size: "4", generation }] } };
      asked.push(new URL(path, "http://gcs").searchParams.get("ifGenerationMatch"));
      return { status: 200, headers: { "x-goog-generation": "9223372036854775806" }, body: "text" };
    },
  });
  const [file] = await listed();
  await expect(storage.read(file, 0, 4)).rejects.toMatchObject(fails("SourceChanged"));
  expect([file.tag, ...asked]).toEqual([generation, generation]);
});

test("on Azure, an ETag is the same with quotes and without", async () => {
  const unquote = (reply) => ({ ...reply, body: String(reply.body).replace(/<Etag>[^0]*(\w+)[^<]*/g, "<Etag>$1") });
  const intercept = ({ path, forward }) => (path.includes("comp=list") ? forward().then(unquote) : undefined);
  const { storage, root, listed } = await open("azure", { intercept });
  await storage.put(`${root}/a`, TEXT);
  const [file] = await listed();
  expect([file.tag, file]).toEqual([expect.stringMatching(/^0x\w+$/), await storage.stat(`${root}/a`)]);
  expect(await storage.read(file, 0, 4)).toEqual(TEXT);
});

test("on Azure, deleting a folder deletes the blobs that stand for those in it, the deepest first", async () => {
  const deleted = [];
  const intercept = ({ method, path }) => void (method === "DELETE" && deleted.push(decodeURIComponent(path)));
  const { storage, root, putAll } = await open("azure", { intercept });
  for (const folder of ["a", "a/b"]) await MARK_FOLDER.azure(`${root}/${folder}`);
  await putAll(["a/b/file"]);
  await storage.deleteFolder(root);
  expect(deleted.map((path) => path.split(keyOf(root))[1])).toEqual(["/a/b/file", "/a/b", "/a"]);
});

test.each([
  ["azure", "../../ops/a"],
  ["azure", "a\\..\\b"],
  ["azure", "a./b"],
  ["azure", "a".repeat(1024)],
  ["gcs", "é".repeat(512)],
  ["gcs", "a\nb"],
])("a name that %s cannot hold is refused before any request (%#)", async (kind, name) => {
  const { storage, root } = await open(kind, { intercept: () => "reset" });
  await expect(storage.put(`${root}/${name}`, TEXT)).rejects.toMatchObject(fails("InvalidObjectName"));
});
