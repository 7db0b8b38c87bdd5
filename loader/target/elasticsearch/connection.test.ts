import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { queryObjects } from "node:v8";
import { expect, onTestFinished, test } from "vitest";
import { Connection } from "./connection.ts";

test("open sockets keep no body that was sent on them", async () => {
  const server = createServer(async (request, reply) => reply.end(await text(request))).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const urls = [`http://127.0.0.1:${server.address().port}`];
  const connection = new Connection({ urls, direct: true }, undefined, new AbortController().signal);
  const bodies = [];
  const send = async (content) => {
    const body = Buffer.from(content);
    bodies.push(new WeakRef(body));
    return (await connection.send({ method: "POST", path: "/", body, timeoutMs: 60_000 })).text;
  };
  expect(await Promise.all(["a", "b", "c"].map(send))).toEqual(["a", "b", "c"]);
  await new Promise(setImmediate);
  // This collects garbage first.
  queryObjects(Connection);
  expect(bodies.filter((body) => body.deref())).toEqual([]);
});
