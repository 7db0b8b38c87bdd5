import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { queryObjects } from "node:v8";
import { expect, onTestFinished, test } from "vitest";
import { Connection } from "./connection.ts";

/** Gives the function that posts a body to a server with this handler. */
async function poster(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const urls = [`http://127.0.0.1:${server.address().port}`];
  const connection = new Connection({ urls, direct: true }, undefined, new AbortController().signal);
  return (body) => connection.send({ method: "POST", path: "/", body, timeoutMs: 60_000 });
}

test("a body arrives whole from any parts, and open sockets keep none of them", async () => {
  const post = await poster(async (request, reply) => reply.end(await text(request)));
  const sent = [];
  const send = async (contents) => {
    const parts = contents.map((content) => Buffer.from(content));
    sent.push(...parts.map((part) => new WeakRef(part)));
    return (await post(parts)).text;
  };
  const bodies = [["a"], ["b", "", "c"], Array.from({ length: 3000 }, (_, n) => `${n},`.repeat(500))];
  expect(await Promise.all(bodies.map(send))).toEqual(bodies.map((parts) => parts.join("")));
  await new Promise(setImmediate);
  // This collects garbage first.
  queryObjects(Connection);
  expect(sent.filter((part) => part.deref())).toEqual([]);
});

test("a 413 that comes before the body has been sent is a reply", async () => {
  const post = await poster(({ socket }) => {
    socket.pause().on("resume", () => socket.pause());
    socket.write("HTTP/1.1 413 Too Large\r\ncontent-length: 0\r\nconnection: close\r\n\r\n");
  });
  // More than the sockets can hold.
  const body = Array(64).fill(Buffer.alloc(1024 * 1024));
  expect(await post(body)).toEqual({ status: 413, text: "" });
});
