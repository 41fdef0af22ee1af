import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pathToFileURL } from "node:url";
import { stringify } from "yaml";
import { getPackagePath } from "../../../src/common/directories";
import { isLakeError, LakeError } from "../../../src/common/errors";

export interface CommandResult {
  failed: boolean;
  stdout: string;
  stderr: string;
}

/** A stack with a new name and a state file of its own, so that destroying it can touch no stack of the user's. */
export class TemporaryStack {
  readonly name = `verify-${randomBytes(3).toString("hex")}`;
  readonly stateDirectory: string;
  private readonly configFile: string;
  private readonly backend: string;

  constructor(private readonly project: string) {
    this.stateDirectory = resolve(project, ".lake", this.name);
    this.configFile = join(project, `Pulumi.${this.name}.yaml`);
    this.backend = pathToFileURL(this.stateDirectory).href;
  }

  async create(config: object): Promise<void> {
    mkdirSync(this.stateDirectory, { recursive: true });
    writeFileSync(this.configFile, stringify({ config }));
    await this.runPulumi(["stack", "init", "--no-select"]);
  }

  deploy(): Promise<void> {
    return this.runPulumi(["up", "--yes", "--skip-preview"]);
  }

  /** The `datalake` command with --remote. An abort is passed on to it, and thrown once it has ended. */
  async runDatalake(
    args: string[],
    signal: AbortSignal,
    progress: "inherit" | "pipe" = "inherit",
  ): Promise<CommandResult> {
    signal.throwIfAborted();
    const commandArgs = [getPackagePath("scripts", "dev", "datalake.cjs"), ...args, "--remote", "--stack", this.name];
    // Detached, or the terminal's Ctrl-C would reach it too, and a second ends it before its runs have stopped.
    const options = { cwd: this.project, env: this.env, detached: process.platform !== "win32" };
    const child = spawn(process.execPath, commandArgs, { ...options, stdio: ["ignore", "pipe", progress] });
    const interrupt = (): boolean => child.kill("SIGINT");
    signal.addEventListener("abort", interrupt);
    const read = async (stream: Readable | null): Promise<string> => (stream ? text(stream) : "");
    const [stdout, stderr, [code]] = await Promise.all([read(child.stdout), read(child.stderr), once(child, "close")]);
    signal.removeEventListener("abort", interrupt);
    signal.throwIfAborted();
    return { failed: code !== 0, stdout, stderr };
  }

  /** Where it fails, the state stays, and the error gives the command that finishes the work. */
  async destroy(): Promise<void> {
    try {
      await this.runPulumi(["destroy", "--yes", "--skip-preview", "--continue-on-error"]);
    } catch (error) {
      if (!isLakeError(error)) throw error;
      throw new LakeError({
        code: "aws-error",
        message: "Resources are left in your account, and may cost money.",
        hint: `To remove them, run:\n  PULUMI_BACKEND_URL="${this.backend}" PULUMI_CONFIG_PASSPHRASE= pulumi destroy --stack ${this.name}`,
      });
    }
    this.removeLocalFiles();
  }

  removeLocalFiles(): void {
    for (const path of [this.stateDirectory, this.configFile]) rmSync(path, { recursive: true, force: true });
  }

  private get env(): NodeJS.ProcessEnv {
    return { ...process.env, PULUMI_BACKEND_URL: this.backend, PULUMI_CONFIG_PASSPHRASE: "" };
  }

  /** Pulumi's progress goes to stderr. */
  private async runPulumi(args: string[]): Promise<void> {
    const child = spawn("pulumi", [...args, "--stack", this.name, "--non-interactive"], {
      cwd: this.project,
      env: this.env,
      stdio: ["ignore", 2, 2],
    });
    const [exitCode] = await once(child, "close").catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ENOENT") throw error;
      throw new LakeError({
        code: "missing-prerequisite",
        message: "The Pulumi CLI is not on PATH.",
        hint: "Install it, and try again.",
      });
    });
    if (exitCode !== 0) throw new LakeError({ code: "aws-error", message: `pulumi ${args[0]} failed.` });
  }
}
