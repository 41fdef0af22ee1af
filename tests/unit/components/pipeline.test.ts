import { expect } from "chai";
import * as fc from "fast-check";
import { Crawler, type DataLake, Pipeline } from "pulumi-datalake";
import { scheduleSchema } from "../../../src/planner/schedule";
import { planStages } from "../../../src/planner/workflow";
import { deployLake, declareJob, getErrorMessage, describeTriggers } from "./support";

function declareDiamond(lake: DataLake) {
  declareJob(lake, "raw.a");
  declareJob(lake, "raw.unrelated");
  declareJob(lake, "trusted.b", ["raw.a"]);
  declareJob(lake, "trusted.c", ["raw.a"]);
  return declareJob(lake, "refined.d", ["raw.a", "trusted.b", "trusted.c"]);
}

describe("Pipeline", () => {
  it("runs what its targets need, independent jobs in parallel and crawlers after their writers", async () => {
    const stack = await deployLake({}, (lake) => {
      const targets = [declareDiamond(lake)];
      new Crawler("crawl", { lake, datasets: ["trusted.b"] });
      new Crawler("hourly", { lake, datasets: ["trusted.b"], schedule: "cron(0 * * * ? *)" });
      return { command: new Pipeline("daily", { lake, targets }).startCommand };
    });
    expect(describeTriggers(stack)).to.have.members(["-> a", "a -> b c", "b c -> d", "b -> crawler:crawl"]);
    const { inputs } = stack.one("Trigger", "daily-job-d");
    expect(inputs).to.include({
      type: "CONDITIONAL",
      startOnCreation: true,
      workflowName: stack.one("Workflow").inputs.name,
    });
    expect(inputs.predicate.logical).to.equal("AND");
    expect(inputs.predicate.conditions.map(({ state }: any) => state)).to.deep.equal(["SUCCEEDED", "SUCCEEDED"]);
    expect(stack.one("Workflow").inputs.maxConcurrentRuns).to.equal(1);
    expect(stack.outputs.command).to.equal(
      `aws glue start-workflow-run --name ${inputs.workflowName} --region us-east-1`,
    );
  });

  it("takes targets by job name and by table name, or else every job", async () => {
    const wired = async (targets?: string[]) =>
      describeTriggers(
        await deployLake({}, (lake) => void (declareDiamond(lake) && new Pipeline("p", { lake, targets }))),
      );
    expect(await wired(["b", "raw.unrelated"])).to.have.members(["-> a unrelated", "a -> b"]);
    expect(await wired()).to.have.members(["-> a unrelated", "a -> b c", "b c -> d"]);
  });

  it("starts nothing during a deploy", async () => {
    const stack = await deployLake({}, (lake) => void (declareJob(lake, "raw.a") && new Pipeline("p", { lake })));
    expect(stack.one("Trigger").inputs)
      .to.include({ type: "ON_DEMAND", enabled: false })
      .and.not.have.property("startOnCreation");
  });

  it("starts its schedule only when the rest of the workflow exists", async () => {
    const stack = await deployLake(
      {},
      (lake) => void (declareDiamond(lake) && new Pipeline("p", { lake, schedule: "cron(0 3 * * ? *)" })),
    );
    const start = stack.one("Trigger", "p-start");
    expect(start.inputs).to.include({ type: "SCHEDULED", schedule: "cron(0 3 * * ? *)", startOnCreation: true });
    const rest = [...stack.all("Trigger"), ...stack.all("Job")].filter((other) => other !== start);
    expect(stack.before(start)).to.include.members(rest.map(({ urn }) => urn));
  });

  it("changes its triggers one at a time, as Glue requires", async () => {
    const stack = await deployLake({}, (lake) => void (declareDiamond(lake) && new Pipeline("p", { lake })));
    const triggers = stack.all("Trigger");
    const earlier = triggers.map((trigger) => triggers.filter(({ urn }) => stack.before(trigger).includes(urn)).length);
    expect(earlier).to.have.members([0, 1, 2]);
  });

  it("rejects a target that is not there, with the nearest name", async () => {
    const pipeline = deployLake(
      {},
      (lake) => declareDiamond(lake) && new Pipeline("p", { lake, targets: ["unrelatd"] }),
    );
    expect(await getErrorMessage(pipeline)).to.equal(
      'Pipeline "p": targets[0]: there is no job, model or crawler "unrelatd". Did you mean "unrelated"?',
    );
  });
});

describe("workflow stages", () => {
  const job = (n: number, reads: number[] = []) => ({
    kind: "job" as const,
    name: `j${n}`,
    reads: reads.map((r) => `t${r}`),
    writes: [`t${n}`],
    isScheduled: false,
  });
  const crawler = (n: number, reads: string[]) => ({
    kind: "crawler" as const,
    name: `c${n}`,
    reads,
    writes: [],
    isScheduled: false,
  });

  it("run every task once, after all that it needs, within Glue's limits on triggers", () => {
    const picks = fc.array(fc.array(fc.nat(30), { maxLength: 3 }), { maxLength: 20 });
    const property = fc.property(picks, picks, (ofJobs, ofCrawlers) => {
      // A table numbered past the jobs is a dataset.
      const jobs = [[], ...ofJobs].map((reads, n) =>
        job(
          n,
          reads.filter((read) => read < n || read > 20),
        ),
      );
      const tasks = [
        ...jobs,
        ...ofCrawlers.map((reads, n) =>
          crawler(
            n,
            reads.map((read) => `t${read}`),
          ),
        ),
      ];
      const stages = planStages(tasks, tasks);
      expect(stages.filter(({ after }) => after.length === 0)).to.have.length(1);
      expect(stages.flatMap(({ start }) => start)).to.have.members(tasks);

      // The tasks that precede each task, found by firing the triggers as Glue would.
      const follows = new Map<object, Set<object>>();
      for (let round = 0; round < stages.length; round++) {
        for (const { after, start } of stages.filter(({ after }) => after.every((task) => follows.has(task)))) {
          expect(start.filter(({ kind }) => kind === "crawler").length).to.be.at.most(2);
          for (const task of start)
            follows.set(task, new Set(after.flatMap((earlier) => [earlier, ...follows.get(earlier)!])));
        }
      }
      for (const task of tasks) {
        const writers = jobs.filter(({ writes }) => task.reads.includes(writes[0]!));
        expect([...follows.get(task)!]).to.include.members(writers);
      }
    });
    fc.assert(property, { seed: 5, numRuns: 60 });
  });

  it("crawl external files before the job that reads them", () => {
    const [reader, first] = [job(0, [9]), crawler(0, ["t9"])];
    expect(planStages([reader, first], [reader])).to.have.deep.members([
      { after: [], start: [first] },
      { after: [first], start: [reader] },
    ]);
  });

  it("fail with a hint if they exceed Glue's limits", () => {
    const chain = (length: number) => Array.from({ length }, (_, n) => job(n, n ? [n - 1] : []));
    const plan = (tasks: ReturnType<typeof chain>) => () => planStages(tasks, tasks);
    expect(plan(chain(50))()).to.have.length(50);
    expect(plan(chain(51))).to.throw(/102 jobs, crawlers and triggers.*several pipelines/);
    expect(plan(Array.from({ length: 51 }, (_, n) => job(n)))).to.throw(/more than 50 jobs would start at once/);
  });
});

describe("a schedule", () => {
  const valid = [
    "0 10 * * ? *",
    "0/15 * * * ? *",
    "0/5 8-17 ? * MON-FRI *",
    "0 8 1 * ? *",
    "0 18 ? * 6L 2030",
    "0 0 L JAN,jul ? *",
    "0 22-2 ? * 2#1 *",
  ];
  for (const fields of valid) {
    it(`may be cron(${fields})`, () => expect(scheduleSchema.safeParse(`cron(${fields})`).error).to.equal(undefined));
  }

  const invalid = {
    "0 3 * * *": "is not cron(",
    "rate(1 day)": "is not cron(",
    "cron(0 3 * * * *)": 'must be "?"',
    "cron(0 3 ? * ? *)": 'must be "?"',
    "cron(0 24 * * ? *)": '"24" is not a valid hour',
    "cron(0 3 ? * 0 *)": '"0" is not a valid weekday',
    "cron(0 3 ? * MOM *)": '"MOM" is not a valid weekday',
    "cron(* * * * ? *)": "at most every 5 minutes",
    "cron(0,3 * * * ? *)": "at most every 5 minutes",
  };
  for (const [schedule, expected] of Object.entries(invalid)) {
    it(`may not be ${schedule}`, () =>
      expect(scheduleSchema.safeParse(schedule).error!.issues[0]!.message).to.contain(expected));
  }
});
