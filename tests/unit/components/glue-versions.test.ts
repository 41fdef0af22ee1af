import { join } from "node:path";
import { WorkerType } from "@aws-sdk/client-glue";
import { Runtime } from "@pulumi/aws/lambda";
import * as pulumi from "@pulumi/pulumi";
import { expect } from "chai";
import { GlueSparkJob } from "pulumi-datalake";
import { WORKER_TYPES } from "../../../components/job-settings/glue-versions";
import { RUNTIME } from "../../../components/lambda-function";
import { createTempDirectory } from "../../support/files";
import { ACCOUNT, isAllowed, deployLake, declareJob, getErrorMessage } from "./support";

const directory = createTempDirectory({
  "plain.py": "import awsglue  # does not import datalake_runtime",
  "quoted.py": `"""Port later:\nfrom datalake_runtime import Job\n"""\nprint('it\\'s: import datalake_runtime')`,
  "dynamic.py": `# it's late\nprint("#"); runtime = importlib.import_module("datalake_runtime")`,
  "runtime.py": "from datalake_runtime import Job",
  "helpers/__init__.py": "import os, datalake_runtime",
});

function deployScript(file: string, args: () => object) {
  const script = join(directory, file);
  return deployLake(
    {},
    (lake) => void new GlueSparkJob("own", { lake, zone: "raw", script, pipModules: ["h3"], ...args() }),
  );
}

describe("Glue versions", () => {
  it("rejects SQL before 6.0, and gives the upgrade step", async () => {
    const message = await getErrorMessage(
      deployLake({ jobDefaults: { glueVersion: "5.1" } }, (lake) => declareJob(lake, "raw.a")),
    );
    expect(message).to.contain(
      'GlueSparkJob "a": glueVersion: SQL requires Glue 6.0 or 6.1, but this is "5.1". Remove glueVersion',
    );
  });

  const runtimeUsers: [string, string, () => object][] = [
    ["directly", "runtime.py", () => ({ glueVersion: "5.0" })],
    ["dynamically", "dynamic.py", () => ({ glueVersion: "5.0" })],
    ["through pythonFiles", "plain.py", () => ({ glueVersion: "5.0", pythonFiles: [join(directory, "helpers")] })],
    ["with the version as an Output", "runtime.py", () => ({ glueVersion: pulumi.output("5.0") })],
  ];
  for (const [title, file, args] of runtimeUsers) {
    it(`rejects a script before 6.0 that imports datalake_runtime ${title}`, async () => {
      expect(await getErrorMessage(deployScript(file, args))).to.contain(
        "imports datalake_runtime requires Glue 6.0 or 6.1",
      );
    });
  }

  it("accepts a script before 6.0 that mentions datalake_runtime only in strings", async () => {
    expect(await deployScript("quoted.py", () => ({ glueVersion: "5.1" }))).to.be.an("object");
  });

  it("lists the versions for an unknown one", async () => {
    const message = await getErrorMessage(deployScript("plain.py", () => ({ glueVersion: "7.0" })));
    expect(message).to.contain("Choose from: ").and.to.contain("6.1").and.not.to.contain("Did you mean");
  });

  const versionedArguments = [
    "--enable-observability-metrics",
    "--custom-logGroup-prefix",
    "--extra-py-files",
    "--python-virtual-env-storage-prefix",
  ];
  for (const [glueVersion, argumentCount] of Object.entries({
    "3.0": 0,
    "4.0": 1,
    "5.0": 2,
    "5.1": 2,
    "6.0": 4,
    "6.1": 4,
  })) {
    it(`gives any other script the arguments and permissions of ${glueVersion}`, async () => {
      const stack = await deployScript("plain.py", () => ({ glueVersion }));
      const { defaultArguments, workerType } = stack.one("Job").inputs;
      expect(workerType).to.equal("G.1X");
      expect(versionedArguments.filter((name) => name in defaultArguments)).to.deep.equal(
        versionedArguments.slice(0, argumentCount),
      );
      expect(defaultArguments["--conf"]).to.contain(`spark.sql.ansi.enabled=${glueVersion.startsWith("6")}`);
      const policies = stack.getPolicies(stack.one("Role").inputs.name);
      expect(policies.join().includes("_$folder$")).to.equal(["3.0", "4.0", "5.0"].includes(glueVersion));
      const sharedStream = `arn:aws:logs:us-east-1:${ACCOUNT}:log-group:/aws-glue/jobs/output:log-stream:jr_1`;
      expect(await isAllowed(policies, "logs:PutLogEvents", sharedStream)).to.equal(
        ["3.0", "4.0"].includes(glueVersion),
      );
    });
  }

  it("offers each worker type of the AWS SDK that runs Spark batch jobs", () => {
    const others = ["Standard", "G.025X", "Z.2X"];
    expect(WORKER_TYPES).to.have.members(Object.values(WorkerType).filter((type) => !others.includes(type)));
  });

  it("accepts a worker type from its first version on", async () => {
    const stack = await deployScript("plain.py", () => ({ workerType: "R.2X.GRAVITON" }));
    expect(stack.one("Job").inputs).to.include({ glueVersion: "6.1", workerType: "R.2X.GRAVITON" });
    for (const [workerType, glueVersion, firstVersion] of [
      ["G.1X.GRAVITON", "6.0", "6.1"],
      ["G.12X", "3.0", "4.0"],
      ["R.1X", "3.0", "4.0"],
    ]) {
      const message = await getErrorMessage(deployScript("plain.py", () => ({ workerType, glueVersion })));
      expect(message).to.contain(`workerType: "${workerType}" requires Glue ${firstVersion} or later`);
    }
  });
});

it("Lambda functions use the newest Node.js runtime of @pulumi/aws", () => {
  const versions = Object.values(Runtime).flatMap((runtime) => /^nodejs(\d+)\.x$/.exec(runtime)?.[1] ?? []);
  expect(RUNTIME).to.equal(`nodejs${Math.max(...versions.map(Number))}.x`);
});
