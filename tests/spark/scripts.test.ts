import "./support/shared-jvm";
import { expect } from "chai";
import { join } from "node:path";
import type { ScriptTable } from "../../src/planner/declarations";
import type { ScriptPlan } from "../../src/planner/plan";
import { quoteDuckString } from "../../src/common/quoting";
import { evaluateStack } from "../../src/testing";
import { PROJECT_ROOT, createTempDirectory } from "../support/files";
import { runAndReadTables, createSqlLake, type Outcome } from "./support/lakes";
import { queryDuckDb } from "./support/tables";

const PART = "part-00000.snappy.parquet";
const START = "from datalake_runtime import Job\njob = Job()\n";
const IDS = { columns: { id: "int" } };

const FILES = {
  "helpers.py": "SUFFIX = '!'",
  "other/helpers.py": "SUFFIX = '?'",
  "shouting/__init__.py": "def shout(text):\n    return text.upper()",
  "whole.py": `${START}
import helpers, shouting, xmltodict
from pyspark.sql import functions as F
job.log.info("Greeting %s", job.arguments["who"])
print("printed")
shout = F.udf(lambda text: shouting.shout(text) + helpers.SUFFIX + xmltodict.__name__)
rows = job.spark.sql("select id from z__source").join(job.read("z.source"), "id").select(
    F.lit(job.run_date).alias("Day"), shout(F.lit(job.arguments["who"])).alias("greeting"), F.col("id").cast("string"))
assert job.read("z.whole").count() == 0
assert job.read("z.next").first().id == job.spark.table("z__next").first().id == 8
assert job.write("z.whole", rows) == 1
job.spark.conf.set("spark.sql.caseSensitive", "true")
`,
  "partitions.py": `${START}
import helpers
assert helpers.SUFFIX == "?" and job.spark.conf.get("spark.sql.caseSensitive") == "false"
job.write("z.parts", job.spark.sql("values (1, 1), (2, 10) as t(id, mes)"))
job.spark.sql("select 3 as id").write.parquet(job.location("z.parts", {"mes": "03"}))
job.add_partition("z.parts", {"mes": 3})
job.drop_partition("z.parts", {"mes": 1})
job.spark.stop()
`,
  "iceberg.py": `${START}
from datalake_runtime import LakeError
job.write("z.iceberg_table", job.spark.sql("values (1, 1), (2, 10) as t(id, mes)"))
job.drop_partition("z.iceberg_table", {"mes": 1})
job.write("z.parquet_copy", job.read("z.iceberg_table"))
try:
    job.location("z.iceberg_table", {"mes": 3})
except LakeError as error:
    print(error)
`,
  "typo.py": `${START}def rows():\n    return job.read("z.source").select("idd")\njob.write("z.typo", rows())`,
  "mismatch.py": `${START}job.write("z.mismatch", job.spark.sql("select 'abc' as id"))`,
  "glue.py": "from awsglue.context import GlueContext",
  "late.py": `${START}job.write("z.early", job.read("z.source"))\nraise ValueError("afterwards")`,
  "no_write.py": "",
  "exits.py": "import sys\nsys.exit(3)",
};

describe("users' scripts on Spark", () => {
  const directory = createTempDirectory(FILES);
  let outcomes: Record<string, Outcome>;
  let messages: string[];

  before(async () => {
    const planner = createSqlLake("own", { source: { sql: "select 7 as id" } });
    planner.addView("z.next", { sql: "select id + 1 as id from z.source" });
    const add = (name: string, writes: Record<string, ScriptTable>, overrides: Partial<ScriptPlan> = {}) => {
      const script = {
        file: join(directory, `${name}.py`),
        pythonFiles: [],
        pipModules: [],
        arguments: {},
        ...overrides,
      };
      planner.addScriptJob(name, { zone: "z", script, reads: ["z.source", "z.next"], writes });
    };
    add(
      "whole",
      { whole: { columns: { id: "int", greeting: "string", day: "date" } } },
      {
        arguments: { who: "d'Água; $HOME" },
        pythonFiles: [join(directory, "helpers.py"), join(directory, "shouting")],
        pipModules: ["xmltodict==1.1.1"],
      },
    );
    add(
      "partitions",
      { parts: { columns: { id: "int", mes: "int" }, partitionBy: ["mes"] } },
      {
        pythonFiles: [join(directory, "other", "helpers.py")],
      },
    );
    const months = { columns: { id: "int", mes: "int" } };
    add("iceberg", {
      iceberg_table: { ...months, partitionBy: ["mes"], tableFormat: "iceberg" },
      parquet_copy: months,
    });
    add("typo", { typo: IDS });
    add("mismatch", { mismatch: IDS, unreached: IDS });
    add("glue", { glue: IDS });
    add("no_write", { unwritten: IDS });
    add("exits", {});
    add("late", { early: IDS });
    const tables = {
      after: { sql: "select * from z.parts", sortBy: ["id"], singleFile: true },
      stopped: { sql: "select * from z.typo" },
      downstream: { sql: "select * from z.early" },
    };
    planner.addSqlJob("after", { zone: "z", tables });
    const example = JSON.stringify(join(PROJECT_ROOT, "docs", "examples", "script-job.ts"));
    const program = `process.chdir(${JSON.stringify(PROJECT_ROOT)}); require(${example});`;
    const { lakes } = await evaluateStack({
      cwd: createTempDirectory({ "Pulumi.yaml": "name: example", "index.js": program }),
    });
    ({ outcomes, messages } = await runAndReadTables(
      createTempDirectory(),
      [planner, { plan: lakes[0]! }],
      "2026-01-05",
    ));
  });

  it("runs the manual's example", async () => {
    const passengers = quoteDuckString(join(PROJECT_ROOT, "data", "titanic", "passengers", "*.csv"));
    const [adults] = await queryDuckDb(`select count(*) as rows from ${passengers} where Age >= 18`);
    expect(outcomes["lake/trusted.adults"]).to.include({ status: "built", ...adults });
    expect(messages).to.include(`${adults!.rows} adults on 2026-01-05`);
  });

  it("gives a script its inputs, arguments, files and modules, in workers too", () => {
    expect(outcomes["own/whole"]).to.deep.include({
      status: "built",
      rows: 1,
      files: { [PART]: [[7, "D'ÁGUA; $HOME!xmltodict", "2026-01-05"]] },
    });
  });

  it("shows what a script logs and prints, and nothing of Spark's", () => {
    const printed = messages.filter((text) => !/^Installing|^Downloading|adults on|iceberg_table|Iceberg/.test(text));
    expect(printed).to.have.members(["Greeting d'Água; $HOME", "printed", "z.parts: dropped mes=1/"]);
  });

  it("adds and drops partitions, in a process and a session of its own", () => {
    expect(outcomes["own/after"]!.files[PART]).to.eql([
      [2, 10],
      [3, 3],
    ]);
  });

  it("writes, reads and drops from an Iceberg table, which has no directories to fill", () => {
    expect(outcomes["own/parquet_copy"]!.files).to.eql({ [PART]: [[2, 10]] });
    expect(messages.join()).to.include("An Iceberg table's partitions are not directories");
  });

  it("points to the script's own lines where it fails", () => {
    const [cause, ...locations] = outcomes["own/typo"]!.reason!.split("\n");
    expect(cause).to.include("`idd` cannot be resolved");
    expect(locations).to.eql([
      `  at ${join(directory, "typo.py")}:4: return job.read("z.source").select("idd")`,
      `  at ${join(directory, "typo.py")}:5: job.write("z.typo", rows())`,
    ]);
    expect(outcomes["own/stopped"]).to.include({ status: "blocked" });
  });

  it("stops what follows a script that fails after it has published", () => {
    expect(["late", "early", "downstream"].map((name) => outcomes[`own/${name}`]?.status)).to.eql([
      "failed",
      "built",
      "blocked",
    ]);
  });

  it("stops at a value that does not fit its declared column", () => {
    expect(outcomes["own/mismatch"]!.reason).to.match(/^Column "id" holds "abc", which does not fit int\./);
    expect(outcomes["own/mismatch"]!.files).to.eql({});
    expect(outcomes["own/unreached"]).to.include({ status: "blocked" });
  });

  it("explains that awsglue exists only on Glue", () => {
    expect(outcomes["own/glue"]!.reason).to.include("imports awsglue, which exists only on Glue");
  });

  it("fails a table that its script never wrote, and a script that exits with a status", () => {
    expect(outcomes["own/unwritten"]!.reason).to.include("its script ended without writing it");
    expect(outcomes["own/exits"]).to.include({
      status: "failed",
      reason: `${join(directory, "exits.py")} exited with 3.`,
    });
  });
});
