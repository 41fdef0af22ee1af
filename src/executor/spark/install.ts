/** Installs into the cache directory, safely against concurrent and killed processes. */
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempDisposableSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { LakeError } from "../../common/errors";

export type OnMessage = (text: string) => void;

const TEMP_PREFIX = "partial-";
const MAX_TEMP_AGE_MS = 6 * 60 * 60 * 1000;
const MAX_OUTPUT_LINES = 8;

/**
 * Returns `path`. Unless it exists, `install` first creates it at a temporary path, which is then renamed,
 * so a file or directory under its final name is always complete.
 */
export async function installOnce(path: string, install: (tempPath: string) => Promise<void>): Promise<string> {
  if (existsSync(path)) return path;
  const parent = dirname(path);
  mkdirSync(parent, { recursive: true });
  deleteStaleTempDirectories(parent);
  using tempDirectory = mkdtempDisposableSync(join(parent, TEMP_PREFIX));
  const tempPath = join(tempDirectory.path, "content");
  try {
    await install(tempPath);
    renameSync(tempPath, path);
  } catch (error) {
    // A concurrent process may have finished first.
    if (!existsSync(path)) throw error;
  }
  return path;
}

/** Runs `command`. If it fails, throws `failure` with the last lines of its output. */
export async function runInstaller(
  command: string,
  args: string[],
  { cwd, failure, hint }: { cwd?: string; failure: string; hint: string },
): Promise<void> {
  try {
    // With the user's PYTHONPATH, pip would treat the packages found there as installed.
    await promisify(execFile)(command, args, {
      cwd,
      env: { ...process.env, PYTHONPATH: undefined },
      maxBuffer: Infinity,
    });
  } catch (error) {
    const { stdout, stderr, message } = error as Error & { stdout?: string; stderr?: string };
    const lines = (stderr || stdout || message).split("\n").filter((line) => /\w/.test(line));
    const excerpt = lines.slice(-MAX_OUTPUT_LINES).map((line) => `  ${line.trim()}`);
    throw new LakeError({
      code: "missing-prerequisite",
      message: `${failure}.`,
      hint,
      span: { excerpt: excerpt.join("\n") },
    });
  }
}

function deleteStaleTempDirectories(parent: string): void {
  for (const name of readdirSync(parent).filter((entry) => entry.startsWith(TEMP_PREFIX))) {
    const modifiedAt = statSync(join(parent, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - modifiedAt > MAX_TEMP_AGE_MS) rmSync(join(parent, name), { recursive: true, force: true });
  }
}
