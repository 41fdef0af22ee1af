import { execFile } from "node:child_process";
import { chmodSync, cpSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { PROJECT_ROOT, createTempDirectory } from "../support/files";

const fakePulumiDirectory = createTempDirectory({ pulumi: '#!/bin/sh\necho "$@" >> "$0.calls"\n' });
chmodSync(join(fakePulumiDirectory, "pulumi"), 0o755);

/** The arguments with which install scripts have called the Pulumi CLI. */
export function getPulumiCalls() {
  const log = join(fakePulumiDirectory, "pulumi.calls");
  return existsSync(log) ? readFileSync(log, "utf8") : "";
}

/** Runs a command as a user would, with none of the checkout's tools on PATH, and returns its output. */
export function execute(cwd: string, command: string, ...args: string[]) {
  const outside = process.env.PATH!.split(delimiter).filter((directory) => !directory.startsWith(PROJECT_ROOT));
  const env = {
    ...process.env,
    PATH: [fakePulumiDirectory, ...outside].join(delimiter),
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
    // `npm run -s` passes its log level on, which would hide warnings.
    npm_config_loglevel: "notice",
  };
  return new Promise<{ stdout: string; stderr: string }>((resolve, reject) =>
    execFile(command, args, { cwd, env }, (error, stdout, stderr) =>
      error ? reject(new Error(error.message + stdout)) : resolve({ stdout, stderr }),
    ),
  );
}

export const run = async (...args: Parameters<typeof execute>) => (await execute(...args)).stdout;

/** A git repository of the work tree as it is now, so that building it leaves the checkout alone. */
export async function createWorkTreeSnapshot() {
  const directory = createTempDirectory();
  const files = await run(PROJECT_ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter((name) => name && existsSync(join(PROJECT_ROOT, name)))) {
    cpSync(join(PROJECT_ROOT, file), join(directory, file));
  }
  const settings = ["user.name=test", "user.email=test@example.com", "commit.gpgSign=false"];
  await run(directory, "git", "init");
  await run(directory, "git", "add", "--all");
  await run(directory, "git", ...settings.flatMap((setting) => ["-c", setting]), "commit", "--message", "Snapshot");
  symlinkSync(join(PROJECT_ROOT, "node_modules"), join(directory, "node_modules"));
  return directory;
}
