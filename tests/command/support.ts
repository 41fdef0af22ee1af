import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { PROJECT_ROOT, createTempDirectory } from "../support/files";

/** Creates a project from `files`, and returns functions that run the command in it. */
export function createCommandProject(files: Record<string, string>) {
  const directory = createTempDirectory(files);
  const datalake = (...args: string[]) =>
    spawnSync(process.execPath, [join(PROJECT_ROOT, "scripts/dev/datalake.cjs"), ...args], {
      cwd: directory,
      encoding: "utf8",
    });

  /** Asserts that the command exits with `status` and prints no stack trace. Returns its stderr. */
  function expectFailure(status: number, ...args: string[]) {
    const { status: actual, stderr } = datalake(...args);
    expect(actual, stderr).to.equal(status);
    expect(stderr).not.to.match(/^\s+at /m);
    return stderr;
  }

  function runForJson(...args: string[]) {
    const { status, stdout, stderr } = datalake(...args, "--format", "json");
    expect(status, stderr).to.equal(0);
    return JSON.parse(stdout);
  }
  return { directory, datalake, expectFailure, runForJson };
}
