import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Crawler, DataLake, GlueSparkJob, Pipeline } from "pulumi-datalake";
import { evaluateProgram, type Evaluation } from "pulumi-datalake/testing";
import { estimateCost } from "../../../src/report/cost";
import { countRunsPerMonth } from "../../../src/report/cost/schedules";
import { diffEvaluations } from "../../../src/report/diff";
import { PROJECT_ROOT, createTempDirectory } from "../../support/files";
import { buildCopyJobArgs, evaluateLake } from "./support";

/** 2027 starts and ends on a Friday, so it has 53 of those and 52 of every other weekday. */
const NEW_YEAR = new Date("2027-01-01T12:00:00Z");

describe("the cost estimate", () => {
  let evaluation: Evaluation;
  const estimate = (overrides = {}) => estimateCost(evaluation, overrides, NEW_YEAR);
  const task = (name: string, overrides = {}) => estimate(overrides).tasks.find((found) => found.name === name)!;

  before(async () => {
    const declare = (lake: DataLake) => {
      new GlueSparkJob("standard", { ...buildCopyJobArgs(lake, "a"), workerType: "G.2X", numberOfWorkers: 3 });
      new GlueSparkJob("flex", { ...buildCopyJobArgs(lake, "b", "trusted.a"), flex: true });
      new GlueSparkJob("memory", {
        ...buildCopyJobArgs(lake, "c"),
        workerType: "R.4X",
        numberOfWorkers: 5,
        autoScaling: true,
      });
      new Crawler("hourly", { lake, datasets: ["shop.orders"], schedule: "cron(0 * * * ? *)" });
      new Pipeline("monthly", { lake, targets: ["flex"], schedule: "cron(0 3 1 * ? *)" });
      new Pipeline("twice", { lake, targets: ["standard"], schedule: "cron(0 3 1,15 * ? *)" });
      new Pipeline("by-hand", { lake });
    };
    evaluation = await evaluateLake(declare, { network: true });
  });

  it("agrees with the example on Glue's pricing page: 6 DPUs for 15 minutes cost $0.66, and 30% less on Glue 6", async () => {
    const script = join(createTempDirectory({ "job.py": "" }), "job.py");
    const args = { zone: "trusted", script, workerType: "G.2X", numberOfWorkers: 3, glueVersion: "5.1" } as const;
    const older = await evaluateLake((lake) => new GlueSparkJob("older", { lake, ...args }));
    expect(estimateCost(older, { jobMinutes: 15 }).perRun).to.be.closeTo(0.66, 1e-9);
    expect(task("standard", { jobMinutes: "15" }).perRun).to.be.closeTo(0.462, 1e-9);
  });

  it("applies gravitonPriceFactor to Graviton workers only", async () => {
    const graviton = await evaluateLake(
      (lake) => new GlueSparkJob("arm", { ...buildCopyJobArgs(lake, "a"), workerType: "G.2X.GRAVITON" }),
    );
    const overrides = { jobMinutes: 60, gravitonPriceFactor: 0.5 };
    expect(estimateCost(graviton, overrides).perRun).to.be.closeTo(0.616, 1e-9);
    expect(task("standard", overrides).perRun).to.be.closeTo(1.848, 1e-9);
  });

  it("prices FLEX and R workers separately, and a job with auto scaling at its maximum", () => {
    expect(task("flex", { jobMinutes: 60 }).perRun).to.be.closeTo(0.406, 1e-9);
    expect(task("memory", { jobMinutes: 60 }).perRun).to.be.closeTo(7.28, 1e-9);
    expect(task("memory").capacity).to.equal("up to 5 × R.4X, Glue 6.1");
  });

  it("bills at least a minute for a job and ten for a crawler", () => {
    const brief = { jobMinutes: 0.1, crawlerMinutes: 2 };
    expect([task("flex", brief).minutes, task("hourly", brief).minutes]).to.deep.equal([1, 10]);
  });

  it("distinguishes an incremental run from a full refresh", async () => {
    const sql = "select 1 as n, cast(id as string) as part from shop.orders";
    const tables = { daily: { sql, incremental: { source: "shop.orders", by: ["part"] } }, whole: { sql } };
    const lake = await evaluateLake((lake) => new GlueSparkJob("job", { lake, zone: "trusted", tables }));
    // Half the hour is the table that is built whole, and a tenth of the other half is left.
    const [{ minutes, fullRefresh }] = estimateCost(lake, { jobMinutes: 60, changedShare: 0.1 }).tasks;
    expect(minutes).to.be.closeTo(33, 1e-9);
    expect(fullRefresh!.minutes).to.equal(60);
    expect(task("flex").fullRefresh).to.equal(undefined);
  });

  it("counts the runs of every scheduled workflow that a job is in, at any stage", () => {
    const runs = Object.fromEntries(estimate({ onDemandRuns: 7 }).tasks.map((each) => [each.name, each.runsPerMonth]));
    expect(runs).to.deep.equal({ standard: 3, flex: 1, memory: 7, hourly: 730 });
  });

  it("adds up runs, the key, the two interface endpoints, storage and scans", () => {
    const { perRun, perMonth } = estimate({ jobMinutes: 60, crawlerMinutes: 30, storedGb: 1000, scannedGb: 2048 });
    expect(perRun).to.be.closeTo(1.848 + 0.406 + 7.28 + 0.44, 1e-9);
    expect(perMonth).to.be.closeTo(5.544 + 0.406 + 72.8 + 321.2 + 1 + 14.6 + 23 + 10, 1e-9);
  });

  it("accepts a run time for one job, and marks overridden assumptions", () => {
    const overrides = { "jobMinutes.flex": "30", jobMinutes: "8" };
    expect([task("flex", overrides).minutes, task("standard", overrides).minutes]).to.deep.equal([30, 8]);
    const given = estimate(overrides).assumptions.filter(({ basis }) => basis === "yours");
    expect(given.map(({ key, value }) => `${key}=${value}`)).to.deep.equal(["jobMinutes.flex=30", "jobMinutes=8"]);
  });

  it("rejects unknown keys with the nearest name", () => {
    expect(() => estimate({ jobMinute: "1" })).to.throw('no assumption "jobMinute". Did you mean "jobMinutes"?');
    expect(() => estimate({ "jobMinutes.flax": "1" })).to.throw('Did you mean "jobMinutes.flex"?');
    expect(() => estimate({ constructor: "1" })).to.throw('no assumption "constructor"');
  });

  for (const value of ["", "-1", "ten", "0x10", "1,5", "Infinity", "1e999"]) {
    it(`rejects the value "${value}"`, () => {
      expect(() => estimate({ storedGb: value })).to.throw(`--assume: storedGb is "${value}". Give it a number`);
    });
  }

  it("leaves out the other lakes, where one is chosen", async () => {
    const both = await evaluateProgram(() => {
      for (const name of ["one", "two"]) {
        const tables = { t: { sql: "select 1 as id" } };
        new GlueSparkJob(`of-${name}`, { lake: new DataLake(name), zone: "trusted", tables });
      }
    });
    const { tasks, monthly } = estimateCost({ ...both, lakes: both.lakes.slice(1) });
    expect(tasks.map(({ lake, name }) => [lake, name])).to.deep.equal([["two", "of-two"]]);
    expect(monthly[0]).to.deep.equal({ item: "KMS", quantity: "1 key", perMonth: 1 });
  });

  it("has the defaults that the manual lists", () => {
    const manual = readFileSync(join(PROJECT_ROOT, "docs", "report.md"), "utf8");
    const listed = [...manual.matchAll(/^\| `(\w+)` +\| +([\d.]+) +\| (.+?) +\| (\w+) +\|$/gm)];
    expect(
      listed.map(([, key, value, meaning, basis]) => ({ key, value: Number(value), meaning, basis })),
    ).to.deep.equal(estimate().assumptions);
  });
});

describe("the change in cost", () => {
  const declareCrawler = (lake: DataLake) =>
    new Crawler("finder", { lake, database: "found", paths: [{ zone: "raw" }] });
  const assumptions = { "crawlerMinutes.finder": 60 };

  it("applies an assumption about one crawler to both versions", async () => {
    const evaluation: any = await evaluateLake(declareCrawler);
    expect(diffEvaluations(evaluation, evaluation, assumptions).cost.change).to.equal(0);
  });

  it("accepts an assumption about a crawler that the edit adds", async () => {
    const [before, after]: any[] = [await evaluateLake(() => undefined), await evaluateLake(declareCrawler)];
    // 10 runs a month, each of 2 DPUs for an hour at $0.44.
    expect(diffEvaluations(before, after, assumptions).cost.change).to.equal(8.8);
  });
});

describe("a schedule's runs in 2027", () => {
  const cases = {
    "0 3 * * ? *": 365,
    "0/5 * * * ? *": 105_120,
    "0,30 22-1 * * ? *": 2920,
    "0 3 ? * MON-FRI *": 261,
    "0 3 ? * fri-mon *": 209,
    "0 3 ? * 6 *": 53,
    "0 3 ? * L *": 52,
    "0 3 ? * 6L *": 12,
    "0 3 ? * WED#2 *": 12,
    "0 3 ? * 6#5 *": 5,
    "0 3 31 * ? *": 7,
    "0 3 L * ? *": 12,
    "0 3 LW * ? *": 12,
    "0 3 15W JAN,JUL ? *": 2,
    "0 3 1/10 2 ? *": 3,
    "0 3 * * ? 2026": 0,
  };
  for (const [fields, runs] of Object.entries(cases)) {
    it(`cron(${fields}) has ${runs}`, () => {
      expect(countRunsPerMonth(`cron(${fields})`, NEW_YEAR) * 12).to.be.closeTo(runs, 1e-6);
    });
  }
});
