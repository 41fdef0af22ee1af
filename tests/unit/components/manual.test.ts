import { join } from "node:path";
import { expect } from "chai";
import { evaluateStack } from "pulumi-datalake/testing";
import { PROJECT_ROOT, createTempDirectory } from "../../support/files";
import { isAllowed, Deployment } from "./support";

async function example(file: string, config = {}) {
  const path = join(PROJECT_ROOT, "docs/examples", file);
  const program = `process.chdir(${JSON.stringify(PROJECT_ROOT)}); module.exports = require(${JSON.stringify(path)});`;
  return new Deployment(
    await evaluateStack({ cwd: createTempDirectory({ "Pulumi.yaml": "name: example", "index.js": program }), config }),
  );
}

describe("the manual's deployment examples", () => {
  it("stack-config.ts follows its config", async () => {
    const stack = await example("stack-config.ts", {
      firstYear: 2018,
      apiToken: { secure: "v1:abc" },
      schedule: "cron(0 3 * * ? *)",
    });
    expect(stack.one("BucketObjectv2", "orders-plan").inputs.content).to.contain(">= 2018");
    expect(stack.one("Trigger").inputs.schedule).to.equal("cron(0 3 * * ? *)");
    expect(stack.outputs.databases).to.have.keys("olist", "trusted");
  });

  it("access.ts gives each role its part", async () => {
    const stack = await example("access.ts");
    const may = (role: string, action: string, table: string) =>
      isAllowed(stack.getPolicies(role), action, stack.getFileArn(table));
    expect(await may("ingest-lambda", "s3:PutObject", "olist.orders")).to.equal(true);
    expect(await may("dashboard-service", "s3:GetObject", "olist.payments")).to.equal(true);
    expect(await may("dashboard-service", "s3:GetObject", "olist.customers")).to.equal(false);
    expect(await may("analysts", "s3:GetObject", "olist.customers")).to.equal(true);
  });
});
