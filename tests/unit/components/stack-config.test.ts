import { expect } from "chai";
import { type ConfigSchema, readStackConfig } from "pulumi-datalake";
import { z } from "zod";
import { deploy, getErrorMessage } from "./support";

const read = async (config: Record<string, unknown>, ownKeys = {}) =>
  (await deploy(() => readStackConfig(ownKeys), { config })).outputs;

describe("readStackConfig", () => {
  it("gives the lake's arguments, the schedule and the program's own keys, each in its own type", async () => {
    const config = {
      zones: ["a", "b"],
      protect: true,
      logRetentionDays: 7,
      schedule: "cron(0 3 * * ? *)",
      directory: "2024",
      "aws:region": "eu-west-1",
    };
    const { lake, schedule, own } = await read(config, { directory: z.string(), size: z.int().default(3) });
    expect(lake)
      .to.deep.include({ zones: ["a", "b"], protect: true, logRetentionDays: 7 })
      .and.not.have.any.keys("folder", "schedule");
    expect([schedule, own]).to.deep.equal(["cron(0 3 * * ? *)", { directory: "2024", size: 3 }]);
  });

  it("treats an empty schedule as none", async () =>
    expect((await read({ schedule: "" })).schedule).to.equal(undefined));

  it("reports all errors together, including unknown keys", async () => {
    const config = {
      shedule: "",
      jobDefaults: { workerType: "G1X", maxRetries: 11 },
      lifecycleRules: [{ zone: "rwa", expireAfterDays: 1 }],
      size: "big",
    };
    const message = await getErrorMessage(read(config, { size: z.int() }));
    for (const part of [
      'The config of stack "dev"',
      "5 problems",
      '"schedule"?',
      '"G.1X"?',
      "jobDefaults.maxRetries",
      '"raw"?',
      "size: expected",
    ]) {
      expect(message).to.contain(part);
    }
  });

  it("rejects a secret that it would read, and leaves alone one that the program reads", async () => {
    const secret = { secure: "v1:abc" };
    expect(await getErrorMessage(read({ tags: { token: secret } }))).to.contain("tags: this is a secret");
    expect(JSON.stringify(await read({ password: secret }, { password: true }))).not.to.contain("secret");
  });

  it('takes a tag named "secure" for a tag, and warns where the Pulumi CLI would not', async () => {
    for (const tags of [{ secure: "yes", team: "data" }, { secure: "yes" }]) {
      const { outputs, evaluation } = await deploy(() => readStackConfig(), { config: { tags } });
      expect(outputs.lake.tags).to.deep.equal(tags);
      expect(evaluation.warnings.join().includes('a lone tag named "secure"')).to.equal(!("team" in tags));
    }
    expect(await getErrorMessage(read({ tags: { secure: "v1:abc" } }))).to.contain("tags: this is a secret");
  });

  it("accepts validators from other libraries", async () => {
    const even: ConfigSchema<number> = {
      "~standard": { validate: (value) => (Number(value) % 2 ? { issues: [{ message: "must be even" }] } : { value }) },
    };
    expect((await read({ size: 4 }, { size: even })).own).to.deep.equal({ size: 4 });
    expect(await getErrorMessage(read({ size: 3 }, { size: even }))).to.contain("size: must be even");
  });
});
