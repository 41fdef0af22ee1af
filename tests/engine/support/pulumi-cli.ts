import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync } from "node:fs";
import { basename, delimiter, dirname, join } from "node:path";
import { getCachePath } from "../../../src/common/directories";

export const GO_MODULE = join(__dirname, "..", "pulumi-cli");
export const FAKE_BINARIES = join(__dirname, "..", "fakes", "bin");
const COMMAND = "github.com/pulumi/pulumi/pkg/v3/cmd/pulumi";

/** A PATH on which `pulumi` is the real CLI, and the aws and awsx plugins are the fakes. */
export function getPathWithPulumi() {
  const directories = (process.env.PATH ?? "").split(delimiter);
  const installed = directories.map((directory) => join(directory, "pulumi")).find((file) => existsSync(file));
  const home = dirname(realpathSync(installed ?? buildGoTool(COMMAND)));
  // A released CLI has the real language host beside it, which then comes before the fake.
  return [home, FAKE_BINARIES, ...directories].join(delimiter);
}

// Compile time matters here and run time does not: no inlining, no debug data, and a lazy collector.
export const GO_FLAGS = ["-gcflags=all=-l -dwarf=false", "-buildvcs=false"];
export const GO_ENV = { CGO_ENABLED: "0", GOGC: "400" };

/** The path of a command of the Go module, which is built on first use. */
export function buildGoTool(command: string) {
  const goMod = readFileSync(join(GO_MODULE, "go.mod"), "utf8");
  const version = /pulumi\/pkg\/v3 v(\S+)/.exec(goMod)![1];
  const digest = createHash("sha256").update(goMod).digest("hex").slice(0, 12);
  const binary = getCachePath("pulumi-cli", `${version}-${digest}`, basename(command));
  if (existsSync(binary)) return binary;

  console.error(`Building ${basename(command)} with Go, once; it may take a few minutes.`);
  mkdirSync(dirname(binary), { recursive: true });
  const tempPath = `${binary}.${process.pid}`;
  const linkerFlags = `-ldflags=-s -w -X github.com/pulumi/pulumi/sdk/v3/go/common/version.Version=v${version}`;
  const build = spawnSync("go", ["build", ...GO_FLAGS, linkerFlags, "-o", tempPath, command], {
    cwd: GO_MODULE,
    env: { ...process.env, ...GO_ENV },
    encoding: "utf8",
  });
  if (build.error) throw new Error(`These tests need Go 1.27 or later, to build ${basename(command)}.`);
  if (build.status !== 0) throw new Error(`Go could not build ${command}:\n${build.stderr.slice(-4000)}`);
  renameSync(tempPath, binary);
  return binary;
}
