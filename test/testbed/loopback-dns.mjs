// Preloaded into a command, so that no name is looked up: direct.test and localhost are this machine, and the rest unknown.
import dns from "node:dns";

dns.lookup = (name, options, callback = options) => {
  const address = "127.0.0.1";
  if (!["direct.test", "localhost", address].includes(name)) {
    return process.nextTick(callback, Object.assign(new Error(`ENOTFOUND ${name}`), { code: "ENOTFOUND" }));
  }
  return options.all
    ? process.nextTick(callback, null, [{ address, family: 4 }])
    : process.nextTick(callback, null, address, 4);
};
