import { spawn } from "node:child_process";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { PROJECT_ROOT, createTempDirectory, writeFiles } from "../../support/files";
import { Account } from "../fakes/account";
import { getPathWithPulumi } from "./pulumi-cli";

export interface Step {
  /** create, update, replace, delete and so on. */
  op: string;
  type: string;
  name: string;
  inputs: Record<string, any>;
}

const EXCLUDED_PATHS = /^(node_modules|dist|tests|docs|\..*)$/;

/** Saves the time that a program spends capturing stack traces and loading the TypeScript compiler. */
const PRELOAD_SCRIPT = `Error.stackTraceLimit = 1;
require(${JSON.stringify(join(PROJECT_ROOT, "src/evaluator/subprocess/lazy-modules"))}).deferPulumiModules();`;

function linkNodeModules(directory: string) {
  symlinkSync(join(PROJECT_ROOT, "node_modules"), join(directory, "node_modules"));
  const settings = readFileSync(join(directory, "Pulumi.yaml"), "utf8");
  writeFiles(directory, {
    "preload.cjs": PRELOAD_SCRIPT,
    "Pulumi.yaml": settings.replace("tsx/cjs", "$& --require ./preload.cjs"),
  });
  return directory;
}

/** A copy of this checkout, which a test may edit. */
export function copyCheckout() {
  const directory = createTempDirectory();
  cpSync(PROJECT_ROOT, directory, {
    recursive: true,
    filter: (path) => !EXCLUDED_PATHS.test(relative(PROJECT_ROOT, path)),
  });
  return linkNodeModules(directory);
}

/** A project of one JavaScript file, which `declare` writes. It can load this checkout's components. */
export function createProbeProject() {
  const runtime = "runtime: { name: nodejs, options: { typescript: false, nodeargs: --require tsx/cjs } }";
  const directory = createTempDirectory({ "Pulumi.yaml": `name: probe\n${runtime}`, "package.json": "{}" });
  return new Project(linkNodeModules(directory));
}

/** A Pulumi project on the real CLI, with a file backend and an account of its own. */
export class Project {
  readonly account = new Account(createTempDirectory());
  readonly env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("PULUMI_"))),
    PATH: getPathWithPulumi(),
    PULUMI_HOME: createTempDirectory(),
    PULUMI_BACKEND_URL: `file://${createTempDirectory()}`,
    PULUMI_CONFIG_PASSPHRASE: "testing",
    PULUMI_SKIP_UPDATE_CHECK: "true",
    PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: "true",
    // Spares a rewrite of the whole state after each resource.
    PULUMI_SKIP_CHECKPOINTS: "true",
    // For --event-log.
    PULUMI_DEBUG_COMMANDS: "true",
    FAKE_ACCOUNT: this.account.directory,
    DATALAKE_CACHE_DIR: createTempDirectory(),
  };

  constructor(readonly directory: string) {}

  /** Runs a Pulumi command, and resolves even if it fails. */
  tryPulumi(...args: string[]) {
    const child = spawn("pulumi", [...args, "--non-interactive", "--color=never"], {
      cwd: this.directory,
      env: this.env,
    });
    let output = "";
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding("utf8").on("data", (text) => (output += text));
    return new Promise<{ failed: boolean; output: string }>((resolve, reject) =>
      child.on("error", reject).on("close", (code) => resolve({ failed: code !== 0, output })),
    );
  }

  async pulumi(...args: string[]) {
    const { failed, output } = await this.tryPulumi(...args);
    if (failed) throw new Error(`pulumi ${args.join(" ")} failed:\n${output.slice(-6000)}`);
    return output;
  }

  preview = (stack: string) => this.getSteps("preview", "--stack", stack);
  up = (stack: string) => this.getSteps("up", "--stack", stack, "--yes", "--skip-preview");
  destroy = (stack: string) => this.getSteps("destroy", "--stack", stack, "--yes", "--skip-preview");

  declare(code: string) {
    writeFileSync(join(this.directory, "index.js"), code);
  }

  resetCache() {
    this.env.DATALAKE_CACHE_DIR = createTempDirectory();
  }

  /** Edits a file, and returns the function that undoes it. */
  edit(path: string, change: (text: string) => string) {
    const file = join(this.directory, path);
    const before = readFileSync(file, "utf8");
    if (change(before) === before) throw new Error(`The edit changes nothing in ${path}.`);
    writeFileSync(file, change(before));
    return () => writeFileSync(file, before);
  }

  /** Runs a Pulumi command, and returns its steps other than `same`. */
  private async getSteps(...args: string[]): Promise<Step[]> {
    const log = join(createTempDirectory(), "events.jsonl");
    await this.pulumi(...args, "--event-log", log);
    return readFileSync(log, "utf8")
      .trim()
      .split("\n")
      .flatMap((line) => JSON.parse(line).resourcePreEvent?.metadata ?? [])
      .filter(({ op }) => op !== "same")
      .map((step) => ({
        op: step.op,
        type: step.type,
        name: step.urn.split("::").at(-1),
        inputs: (step.new ?? step.old).inputs,
      }));
  }
}
