import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { PROJECT_ROOT, createTempDirectory } from "../../support/files";

export const COMMAND = [process.execPath, join(PROJECT_ROOT, "scripts/dev/datalake.cjs")];

/** Without blocking this process, which serves what the command calls. */
export function startProcess([program, ...args]: string[], cwd: string, env: object) {
  const child = spawn(program!, args, { cwd, env: { ...process.env, ...env } });
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return Object.assign(
    ended.then(([stdout, stderr, [code]]) => ({ stdout, stderr, code })),
    { child },
  );
}

/** What `pulumi stack export` would print of an evaluated program. */
export const formatState = (resources: object[]) => JSON.stringify({ version: 3, deployment: { resources } });

/** Returns a directory for PATH, whose `pulumi` is this shell script. It runs beside `files`. */
export function createFakePulumi(script: string, files: Record<string, string> = {}) {
  const directory = createTempDirectory({ ...files, pulumi: `#!/bin/sh\ncd "\${0%/*}"\n${script}\n` });
  chmodSync(join(directory, "pulumi"), 0o755);
  return directory;
}
