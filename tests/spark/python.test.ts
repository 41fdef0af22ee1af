import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { ensureSparkEnvironment } from "../../src/executor/spark/environment";
import { PROJECT_ROOT } from "../support/files";

describe("the runtime's own tests", () => {
  it("pass under pytest", async () => {
    const python = await ensureSparkEnvironment("test", console.error);
    const args = ["-m", "pytest", "--quiet", "--tb=short"];
    expect(spawnSync(python, args, { cwd: PROJECT_ROOT, stdio: "inherit" }).status).to.equal(0);
  });
});
