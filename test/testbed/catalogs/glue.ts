import { rmSync } from "node:fs";
import { join } from "node:path";
import { stateFolder } from "../cache.ts";
import { freePort, startServer } from "../process.ts";
import { installPython } from "../python.ts";

/** Starts moto's Glue, which checks no signature. `call("CreateTable", {...})` makes a request in us-east-1. */
export async function startGlue() {
  const python = await installPython("moto", ["moto[glue]==5.1.*", "flask", "flask-cors"]);
  const [state, port] = [stateFolder("glue"), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  async function call(action, input) {
    const headers = {
      "content-type": "application/x-amz-json-1.1",
      "x-amz-target": `AWSGlue.${action}`,
      authorization: "AWS4-HMAC-SHA256 Credential=test/20260101/us-east-1/glue/aws4_request",
    };
    const reply = await fetch(url, { method: "POST", headers, body: JSON.stringify(input) });
    if (!reply.ok) throw new Error(await reply.text());
    return true;
  }
  const server = await startServer("moto", [python, "-m", "moto.server", "-H", "127.0.0.1", "-p", String(port)], {
    log: join(state, "output.log"),
    ready: () => call("GetDatabases", {}),
  });
  return { url, call, stop: () => server.stop().then(() => rmSync(state, { recursive: true, force: true })) };
}
