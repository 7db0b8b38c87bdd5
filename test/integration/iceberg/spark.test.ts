import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CACHE, cached } from "../../testbed/cache.ts";
import { icebergUrl } from "../../testbed/iceberg.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { findJdk, maven } from "../../testbed/java.ts";
import { installPython } from "../../testbed/python.ts";
import { byId } from "../scenario.ts";
import { tableScenario } from "./loads.ts";

const [RUNTIME, VERSION] = ["iceberg-spark-runtime-4.1_2.13", "1.12.0"];

/** `run` gives Spark's reading of a table after some statements. */
async function startSpark() {
  const jar = join(CACHE, `${RUNTIME}-${VERSION}.jar`);
  await cached("Iceberg for Spark", jar, () =>
    maven("copy", [`-Dartifact=org.apache.iceberg:${RUNTIME}:${VERSION}`, "-DoutputDirectory=."], CACHE),
  );
  const python = await installPython("pyspark", ["pyspark==4.1.*"]);
  const env = {
    JAVA_HOME: findJdk(17, 21),
    SPARK_LOCAL_IP: "127.0.0.1",
    SPARK_LOCAL_HOSTNAME: "localhost",
    PYSPARK_PYTHON: python,
  };
  const child = spawn(python, [join(import.meta.dirname, "spark_tables.py"), await icebergUrl(), jar], {
    cwd: CACHE,
    env: { ...process.env, ...env },
    stdio: ["pipe", "pipe", "inherit"],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async run(table, sql) {
      child.stdin.write(`${JSON.stringify({ table, sql })}\n`);
      for (let line = await lines.next(); !line.done; line = await lines.next())
        if (line.value.startsWith("rows ")) return JSON.parse(line.value.slice(5));
      throw new Error("Spark has exited.");
    },
    stop: () => child.stdin.end(),
  };
}

describe.runIf(process.env.SOAK)("a table that Spark writes", { timeout: 900_000 }, () => {
  let spark;
  beforeAll(async () => {
    spark = await startSpark();
  }, 1_800_000);
  afterAll(() => spark.stop());

  test.each([
    [1, "copy-on-write"],
    [2, "merge-on-read"],
    [3, "merge-on-read"],
  ])("in version %i with %s is followed through its changes and its maintenance", async (version, mode) => {
    const s = tableScenario();
    const name = `spark.t${randomBytes(4).toString("hex")}`;
    const rows = (from, to, note) =>
      `SELECT id, '${note}' AS note, int(id % 3) AS part, named_struct('a', int(id), 'b', array('x', null)) AS s, map('k', id / 4) AS m FROM range(${from}, ${to})`;
    const call = (procedure, options = "") => `CALL lake.system.${procedure}(table => '${name}'${options})`;
    const all = ", options => map('rewrite-all', 'true')";

    /** Gives the number of rows that the run had, and the kind of the last commit. */
    async function follow(...sql) {
      const expected = await spark.run(name, sql);
      const status = await s.succeed({});
      const { snapshot, operation } = await icebergTable({ name }).write();
      expect(await s.es.documents(s.index)).toEqual(byId(expected));
      expect(status.sourceSnapshot).toBe(snapshot);
      return `${status.rows?.total ?? 0} ${operation}`;
    }

    const modes = ["delete", "update", "merge"].map((verb) => `'write.${verb}.mode' = '${mode}'`);
    expect(
      await follow(
        "CREATE NAMESPACE IF NOT EXISTS spark",
        `CREATE TABLE ${name} USING iceberg PARTITIONED BY (part) LOCATION '${s.table.location}'
          TBLPROPERTIES ('format-version' = '${version}', ${modes}) AS ${rows(0, 300, "first")}`,
      ),
    ).toBe("300 append");
    expect(await follow(`DELETE FROM ${name} WHERE id % 10 = 0`)).toMatch(/^30 /);
    expect(await follow(`UPDATE ${name} SET note = 'updated', part = 7 WHERE id % 100 = 1`)).toBe("3 overwrite");
    expect(
      await follow(
        `ALTER TABLE ${name} ADD PARTITION FIELD bucket(2, id)`,
        `MERGE INTO ${name} t USING (${rows(291, 305, "merged")}) u ON t.id = u.id
          WHEN MATCHED AND u.id < 295 THEN DELETE WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`,
      ),
    ).toBe("14 overwrite");
    // In version 3, this procedure finds nothing to rewrite.
    if (version === 2) expect(await follow(call("rewrite_position_delete_files", all))).toBe("0 replace");
    expect(await follow(call("rewrite_data_files", all), call("rewrite_manifests"))).toBe("0 replace");
    expect(await follow(`DELETE FROM ${name} WHERE part = 7`)).toBe("3 delete");
    expect(
      await follow(
        call("expire_snapshots", ", older_than => TIMESTAMP '2999-01-01 00:00:00'"),
        `INSERT OVERWRITE ${name} ${rows(2, 5, "last")}`,
      ),
    ).toMatch(/ overwrite$/);
  });
});
