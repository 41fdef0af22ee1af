import { expect } from "chai";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { runLakes } from "../../src/executor";
import { LocalLake } from "../../src/executor/local-lake";
import { queryLakes } from "../../src/executor/query";
import { runOnSpark } from "../../src/executor/spark";
import { getRuntimeZip } from "../../src/common/python-artifacts";
import { ensureSparkEnvironment } from "../../src/executor/spark/environment";
import { ICEBERG_RUNTIME, fetchJar } from "../../src/executor/spark/jars";
import type { SparkJob } from "../../src/executor/spark/request";
import { buildJobDocument, type TableFormat } from "../../src/planner/plan";
import type { LakePlanner } from "../../src/planner/planner";
import { findModifiedPartitions } from "../../src/planner/state/manifest";
import { PROJECT_ROOT, createTempDirectory } from "../support/files";
import { runAndReadTables, createSqlLake, getTableDirectory, getWorkDirectory } from "./support/lakes";
import "./support/shared-jvm";
import { readFirstLine, createSparkEnvironment } from "./support/processes";
import { readDirectoryRows } from "./support/tables";

const DATE = "2026-01-05";
const OLD = { "mes=1/part-00000.snappy.parquet": [[1]], "mes=10/part-00000.snappy.parquet": [[2]] };
const NEW = { "mes=1/part-00000.snappy.parquet": [[3]], "mes=2/part-00000.snappy.parquet": [[4]] };

const declareTable = (rows: string, tableFormat: TableFormat = "parquet") => ({
  sql: `select * from values ${rows} as t(id, mes)`,
  partitionBy: ["mes"],
  tableFormat,
});

const createOldLake = (name: string, format?: TableFormat) =>
  createSqlLake(name, { t: declareTable("(1, 1), (2, 10)", format) });
const createNewLake = (name: string, format?: TableFormat) =>
  createSqlLake(name, { t: declareTable("(3, 1), (4, 2)", format) });

/** Its own rows are never published, so what the table holds afterwards is the repair alone. */
const createFailingLake = (name: string) =>
  createSqlLake(name, { t: { ...declareTable("(9, 9)"), checks: { minRows: 2 } } });

const buildSparkJob = (root: string, { plan }: LakePlanner, index = 0) => ({
  lake: plan.name,
  document: buildJobDocument(plan, plan.jobs[index]!),
  zones: { z: join(root, plan.name, "z") },
});

const writeJsonPlan = (content: unknown) =>
  join(createTempDirectory({ "plan.json": JSON.stringify(content) }), "plan.json");

async function buildLakesWithOldRows(format?: TableFormat, root = createTempDirectory()) {
  const names = Array.from({ length: 16 }, (_, number) => `lake-${number}`);
  await runLakes(
    names.map((name) => createOldLake(name, format).plan),
    { root, runDate: DATE },
  );
  return { root, names };
}

/** Lakes in each of which a run on Spark was killed one step later. */
async function killAtEachStep(format: TableFormat) {
  const { root, names } = await buildLakesWithOldRows(format);
  const python = await ensureSparkEnvironment("run", console.error);
  const plan = writeJsonPlan(buildSparkJob(root, createNewLake("lake", format)).document);
  const args = [join(__dirname, "support", "suspend_runs.py"), plan, ...names.map((name) => join(root, name))];
  const env = {
    ...createSparkEnvironment(python, [await fetchJar(python, ICEBERG_RUNTIME, console.error)]),
    PYTHONPATH: getRuntimeZip(),
  };
  const runs = spawn(python, args, { env, stdio: ["pipe", "pipe", "inherit"] });
  const suspendedCount = Number(await readFirstLine(runs.stdout));
  runs.kill("SIGKILL");
  await once(runs, "exit");
  return { root, names: names.slice(0, suspendedCount) };
}

/** Without the recovery that `runLakes` does first, as on Glue. */
const runSparkWithoutRecovery = (jobs: SparkJob[]) =>
  runOnSpark(jobs, { runDate: DATE, observer: { started() {}, finished() {}, message() {} } });

/** In order, the lakes hold all the old rows, and from some step on all the new. */
function expectOldThenNew(contents: unknown[], old: unknown, updated: unknown) {
  const before = contents.filter((content) => isDeepStrictEqual(content, old)).length;
  expect(before).to.be.within(1, contents.length - 1);
  expect(contents).to.eql(contents.map((_, index) => (index < before ? old : updated)));
}

async function expectRepaired({ root, names }: { root: string; names: string[] }) {
  const contents = await Promise.all(names.map((name) => readDirectoryRows(getTableDirectory(root, name, "t"))));
  expectOldThenNew(contents, OLD, NEW);
  for (const [index, name] of names.entries()) {
    const remainingPaths = readdirSync(getWorkDirectory(root, name, "t"), { recursive: true }) as string[];
    expect(remainingPaths.filter((path) => /^staged\/|^commit\.json$/.test(path))).to.eql([]);
    const { manifest, files } = (await new LocalLake(root, createOldLake(name).plan).getStores("z.t").open())!.snapshot;
    expect(findModifiedPartitions(manifest!, files)).to.eql([]);
    expect(manifest!.earlier).to.have.length(isDeepStrictEqual(contents[index], OLD) ? 0 : 1);
  }
}

describe("a run that is killed at each step of a commit", () => {
  it("on Spark is never read half published, and either engine leaves all the old rows or all the new", async () => {
    const { root, names } = await killAtEachStep("parquet");
    const copy = createTempDirectory();
    // Unlike Node's copy, this keeps the times of files to the nanosecond.
    execFileSync("cp", ["-a", `${root}/.`, copy]);
    const contents = await Promise.all(names.map((name) => readDirectoryRows(getTableDirectory(root, name, "t"))));
    const mixed = { ...OLD, "mes=1/part-00000.snappy.parquet": [[3]] };
    const inconsistentLake = names[contents.findIndex((content) => isDeepStrictEqual(content, mixed))]!;
    const reader = createSqlLake(
      inconsistentLake,
      { t: declareTable("(9, 9)") },
      { reader: { sql: "select * from z.t" } },
    );

    const [read] = await runSparkWithoutRecovery([
      { ...buildSparkJob(root, reader, 1), lake: "reader" },
      ...names.map((name) => buildSparkJob(root, createFailingLake(name))),
    ]);
    expect(read!.reason).to.include("z.t is in the middle of a publish");
    await expectRepaired({ root, names });
    await runAndReadTables(copy, names.map(createFailingLake), DATE, "duckdb");
    await expectRepaired({ root: copy, names });
  });

  it("on DuckDB is finished or undone by Spark", async () => {
    // The interrupted run counts the changes below a directory of this name.
    const { root, names } = await buildLakesWithOldRows("parquet", join(createTempDirectory(), "trusted"));
    const killed = [];
    for (const [index, name] of names.entries()) {
      const run = [
        join(PROJECT_ROOT, "tests/command/interrupted-run.ts"),
        writeJsonPlan(createNewLake(name).plan),
        root,
      ];
      const args = ["--require", "tsx/cjs", ...run, "SIGKILL", String(index + 1)];
      if (!spawnSync(process.execPath, args, { cwd: PROJECT_ROOT }).signal) break;
      killed.push(name);
    }
    await runSparkWithoutRecovery(killed.map((name) => buildSparkJob(root, createFailingLake(name))));
    await expectRepaired({ root, names: killed });
  });

  it("on Spark leaves an Iceberg table old or new, with nothing to repair", async () => {
    const { root, names } = await killAtEachStep("iceberg");
    const contents = [];
    for (const name of names) {
      const { rows } = await queryLakes([createOldLake(name, "iceberg").plan], "select id from z.t order by id", {
        root,
      });
      contents.push(rows.map(({ id }) => id));
    }
    expectOldThenNew(contents, [1, 2], [3, 4]);
  });
});

const STALLING_SCRIPT = `
import os, time
from pyspark.sql import functions as F
from datalake_runtime import Job

job = Job()
pids = [os.getppid(), os.getpid(), job.spark._jvm.java.lang.ProcessHandle.current().pid()]

@F.udf("int")
def stall(value):
    os.write(2, f"pids {' '.join(map(str, pids))}\\n".encode())
    time.sleep(120)

job.write("z.t", job.spark.range(1).select(stall("id").alias("id"), F.lit(1).alias("mes")))
`;

/** An orphan that has exited stays listed, as a zombie, until it is reaped. */
const isAlive = (pid: string) =>
  /^\s*[^Z\s]/.test(spawnSync("ps", ["-o", "stat=", "-p", pid], { encoding: "utf8" }).stdout);

describe("a command that is killed while Spark computes", () => {
  it("terminates Python and the JVM, and leaves the table as it was", async () => {
    const root = createTempDirectory();
    await runAndReadTables(root, [createOldLake("lake")], DATE, "duckdb");
    const planner = createSqlLake("lake");
    const file = join(createTempDirectory({ "job.py": STALLING_SCRIPT }), "job.py");
    planner.addScriptJob("stalling", {
      zone: "z",
      script: { file, pythonFiles: [], pipModules: [], arguments: {} },
      reads: [],
      writes: { t: { columns: { id: "int", mes: "int" }, partitionBy: ["mes"] } },
    });
    const args = [
      "--require",
      "tsx/cjs",
      join(__dirname, "support", "run-lake.ts"),
      root,
      JSON.stringify(planner.plan),
    ];
    const command = spawn(process.execPath, args, { cwd: PROJECT_ROOT, stdio: ["ignore", "pipe", "inherit"] });
    const pids = (await readFirstLine(command.stdout)).split(" ").slice(1);
    expect(pids.filter(isAlive)).to.have.length(3);

    command.kill("SIGKILL");
    // A JVM that has no class archive yet writes one before it exits.
    for (let attempt = 0; attempt < 1500 && pids.some(isAlive); attempt++) await setTimeout(200);
    expect(pids.filter(isAlive)).to.eql([]);
    expect(await readDirectoryRows(getTableDirectory(root, "lake", "t"))).to.eql(OLD);

    await runAndReadTables(root, [createFailingLake("lake")], DATE, "duckdb");
    expect(existsSync(join(getWorkDirectory(root, "lake", "t"), "staged"))).to.equal(false);
  });
});
