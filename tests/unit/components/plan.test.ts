import * as pulumi from "@pulumi/pulumi";
import { expect } from "chai";
import { setTimeout } from "node:timers/promises";
import { CatalogedDataset, Crawler, type DataLake, GlueSparkJob, Pipeline } from "pulumi-datalake";
import { findDeployments } from "../../../src/planner/deployment";
import { createTempDirectory } from "../../support/files";
import { deployLake, declareJob } from "./support";

const directory = createTempDirectory({ "notes/a.csv": 'id,day\n1,"two\nlines"\n', "job.py": "" });
const declareNotes = (lake: DataLake) =>
  new CatalogedDataset("notes", { lake, table: "shop.notes", path: `${directory}/notes` });

function listMutablePaths(value: unknown, path = "plan"): string[] {
  if (!(value instanceof Object)) return [];
  const nested = Object.entries(value).flatMap(([key, inner]) => listMutablePaths(inner, `${path}.${key}`));
  return Object.isFrozen(value) ? nested : [path, ...nested];
}

describe("the finalized plan", () => {
  it("is deeply frozen, and leaves the program's arguments mutable", async () => {
    const zones = ["raw", "trusted"];
    const table = { sql: "select id, day from shop.notes", partitionBy: ["day"] };
    let plan: unknown;
    await deployLake({ zones }, (lake) => {
      declareNotes(lake);
      new GlueSparkJob("a", { lake, zone: "trusted", tables: { a: table } });
      void lake.context.finalizer.defer("resources", (finalized) => (plan = finalized));
    });
    expect(plan).to.have.nested.property("jobs[0].name", "a");
    expect(listMutablePaths(plan)).to.deep.equal([]);
    expect([zones, table, table.partitionBy].filter(Object.isFrozen)).to.deep.equal([]);
  });

  it("does not change an earlier plan when a grant moves a dataset", async () => {
    let earlier: any;
    const { evaluation } = await deployLake({}, (lake) => {
      const { table } = declareNotes(lake);
      earlier = lake.planner.plan;
      table.grantWrite("ingest", "ingest");
    });
    expect(earlier.tables["shop.notes"].location.path).to.equal("parquet-copies/shop/notes/");
    expect(evaluation.lakes[0]!.tables["shop.notes"]!.location.path).to.equal("shop/notes/");
  });

  it("holds tasks, pipelines and grants, with the values of Outputs", async () => {
    const { evaluation } = await deployLake({}, (lake) => {
      const { table } = declareNotes(lake);
      declareJob(lake, "trusted.a", ["shop.notes"], { numberOfWorkers: pulumi.output(7) });
      new Crawler("find", { lake, database: "found", paths: [{ zone: "trusted" }] });
      new Pipeline("daily", { lake, schedule: pulumi.output("cron(0 3 * * ? *)") });
      table.grantRead("bi", "bi");
      lake.analystPolicy("trusted");
    });
    const { tasks, pipelines, grants } = JSON.parse(JSON.stringify(evaluation.lakes[0]));
    expect(tasks[0].compute).to.include({ engine: "spark", glueVersion: "6.1", numberOfWorkers: 7 });
    const stages = [
      { after: [], start: ["job:a"] },
      { after: ["job:a"], start: ["crawler:find"] },
    ];
    expect(pipelines).to.deep.equal([{ name: "daily", schedule: "cron(0 3 * * ? *)", stages }]);
    expect(
      grants.map(
        ({ principal, access, tables, zones }: any) =>
          `${principal.kind} ${principal.name} ${access} ${tables ?? zones}`,
      ),
    ).to.deep.equal([
      "job a read shop.notes",
      "job a write trusted.a",
      "crawler find read trusted.a",
      "role bi read shop.notes",
      "analyst trusted read trusted",
    ]);
  });
});

describe("the deployment record", () => {
  it("is uploaded once, after the jobs and tables, and holds no local path, script argument or schedule", async () => {
    const stack = await deployLake({}, (lake) => {
      declareNotes(lake);
      new GlueSparkJob("own", { lake, zone: "raw", script: `${directory}/job.py`, arguments: { city: "Recife" } });
      new Pipeline("daily", { lake, schedule: "cron(0 3 * * ? *)" });
    });
    const record = stack.one("BucketObjectv2", "lake-deployment.1");
    const prerequisites = ["Job", "CatalogTable", "Workflow"].map((type) => stack.one(type).urn);
    expect(stack.before(record)).to.include.members(prerequisites);
    expect(record.inputs.content).not.to.contain(directory).and.not.to.contain("Recife").and.not.to.contain("cron");
    expect(findDeployments(stack.evaluation.resources).get("lake")!.revision).to.equal(1);
  });

  it("forms no cycle with a job that depends on the lake", async () => {
    const tables = { a: { sql: "select 1 as id" } };
    const stack = await deployLake(
      {},
      (lake) => void new GlueSparkJob("a", { lake, zone: "raw", tables }, { dependsOn: lake }),
    );
    expect(findDeployments(stack.evaluation.resources).get("lake")!.tasks).to.have.keys("job:a");
  });

  it("includes what is declared after an await", async () => {
    const { evaluation } = await deployLake({}, async (lake) => {
      declareJob(lake, "raw.a");
      await setTimeout(1);
      declareJob(lake, "raw.b");
    });
    expect(findDeployments(evaluation.resources).get("lake")!.tasks).to.have.keys("job:a", "job:b");
  });
});
