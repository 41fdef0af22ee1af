/** Runs Ruff and mypy from the pinned test environment. With `--fix`, Ruff mends what it can. */
import { spawnSync } from "node:child_process";
import { getPackagePath } from "../../src/common/directories";
import { ensureSparkEnvironment } from "../../src/executor/spark/environment";

const fix = process.argv.includes("--fix");
const TOOLS = [["ruff", "check", ...(fix ? ["--fix"] : [])], ["ruff", "format", ...(fix ? [] : ["--check"])], ["mypy"]];

async function main(): Promise<void> {
  const python = await ensureSparkEnvironment("test", console.error);
  for (const tool of TOOLS) {
    const { status } = spawnSync(python, ["-m", ...tool], { cwd: getPackagePath(), stdio: "inherit" });
    if (status !== 0) process.exitCode = 1;
  }
}

void main();
