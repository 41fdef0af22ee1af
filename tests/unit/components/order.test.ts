import { expect } from "chai";
import { setTimeout } from "node:timers/promises";
import { Crawler, type DataLake, Pipeline } from "pulumi-datalake";
import { deployLake, declareJob, getErrorMessage, describeTriggers } from "./support";

const NO_JOB_MESSAGE =
  'Pipeline "daily": it has no job to run, since none is declared before it or before the next await. ' +
  "Declare a job. If the jobs follow an await, declare the pipeline after them.";

describe("the order of declarations", () => {
  const declare = (lake: DataLake) => {
    declareJob(lake, "raw.a");
    declareJob(lake, "trusted.b", ["raw.a"]);
    new Crawler("crawl", { lake, datasets: ["trusted.b"] });
  };
  const finish = (lake: DataLake) => {
    new Pipeline("all", { lake });
    new Pipeline("some", { lake, targets: ["a"] });
    return { ...lake.outputs() };
  };

  it("changes no resource and no output, whether pipelines and outputs come first or last", async () => {
    const args = { jobOverrides: { b: { maxRetries: 1 } } };
    const last = await deployLake(args, (lake) => (declare(lake), finish(lake)));
    const first = await deployLake(args, (lake) => {
      const outputs = finish(lake);
      declare(lake);
      return outputs;
    });
    const described = ({ evaluation }: typeof last) => evaluation.resources.map(({ urn, inputs }) => ({ urn, inputs }));
    expect(describeTriggers(first)).to.have.members(["-> a", "a -> b", "b -> crawler:crawl", "-> a"]);
    expect(described(first)).to.have.deep.members(described(last));
    expect(first.outputs).to.deep.equal(last.outputs);
    expect(first.outputs.databases).to.have.keys("raw", "trusted");
  });

  it("gives a pipeline without targets every job, including a later one that another pipeline runs", async () => {
    const stack = await deployLake({}, (lake) => {
      declareJob(lake, "raw.a");
      new Pipeline("daily", { lake });
      new Pipeline("hourly", { lake, targets: [declareJob(lake, "raw.b")] });
    });
    expect(describeTriggers(stack)).to.have.members(["-> a b", "-> b"]);
    expect(stack.evaluation.warnings).to.deep.equal([]);
  });

  describe("across an await", () => {
    const around = (before: (lake: DataLake) => unknown, after: (lake: DataLake) => unknown) =>
      deployLake({}, async (lake) => {
        declareJob(lake, "raw.a");
        before(lake);
        await setTimeout(5);
        after(lake);
      });
    const daily = (lake: DataLake) => new Pipeline("daily", { lake });

    it("rejects a job that no pipeline would run", async () => {
      const message = await getErrorMessage(around(daily, (lake) => declareJob(lake, "raw.b")));
      expect(message).to.contain('GlueSparkJob "b": no pipeline would run it').and.contain('"daily"');
    });

    it("accepts a job that a later pipeline runs", async () => {
      const stack = await around(
        daily,
        (lake) => new Pipeline("hourly", { lake, targets: [declareJob(lake, "raw.b")] }),
      );
      expect(describeTriggers(stack)).to.have.members(["-> a", "-> b"]);
    });

    it("rejects a table that its analyst policy would miss", async () => {
      const late = around(
        (lake) => lake.analystPolicy("trusted"),
        (lake) => declareJob(lake, "trusted.b"),
      );
      expect(await getErrorMessage(late)).to.contain('trusted.b is declared after the analyst policy of "trusted"');
    });
  });

  it("rejects a pipeline in a lake that never gets a job", async () => {
    const empty = deployLake({}, (lake) => void new Pipeline("daily", { lake }));
    expect(await getErrorMessage(empty)).to.equal(NO_JOB_MESSAGE);
  });

  it("rejects a pipeline whose jobs all follow an await, and names that cause", async () => {
    const late = deployLake({}, async (lake) => {
      new Pipeline("daily", { lake });
      await setTimeout(5);
      declareJob(lake, "raw.a");
    });
    expect(await getErrorMessage(late)).to.equal(NO_JOB_MESSAGE);
  });
});
