/** Checks out a git ref into a temporary directory, without changing the work tree or the index. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempDisposableSync, readdirSync, realpathSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, parse } from "node:path";
import type { Diagnostic } from "../../../common/diagnostics";
import { LakeError } from "../../../common/errors";

/** Calls `action` with the directory of `project` in the checkout of `ref`. */
export async function withCheckout<T>(
  project: string,
  ref: string,
  action: (directory: string) => Promise<T>,
): Promise<T> {
  const projectPath = realpathSync(project);
  const repository = runGit(projectPath, ["rev-parse", "--show-toplevel"], {
    failure: {
      code: "missing-prerequisite",
      message: `${projectPath} is not in a git repository.`,
      hint: "Commit the project first.",
    },
  });
  const tree = runGit(repository, ["rev-parse", "--verify", "--end-of-options", `${ref}^{tree}`], {
    failure: {
      code: "unknown-name",
      message: `git has no commit "${ref}".`,
      hint: "Pass a branch, tag or commit. In a shallow clone, fetch it first.",
    },
  });
  using tempDirectory = mkdtempDisposableSync(join(realpathSync(tmpdir()), "datalake-ref-"));
  const toCheckoutPath = (path: string): string =>
    join(tempDirectory.path, "root", path.slice(parse(path).root.length));
  mkdirSync(toCheckoutPath(repository), { recursive: true });
  const env = { GIT_INDEX_FILE: join(tempDirectory.path, "index") };
  runGit(repository, ["read-tree", tree], { env });
  runGit(repository, ["checkout-index", "--all", `--prefix=${toCheckoutPath(repository)}/`], { env });
  // Both versions share the paths that git does not track: installed packages, ignored data, and paths outside the repository.
  for (const path of [...listIgnoredPaths(repository), ...listAncestorEntries(repository)]) {
    const link = toCheckoutPath(path);
    if (path === tempDirectory.path || basename(path) === ".lake" || existsSync(link)) continue;
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(path, link, "junction");
  }
  return await action(toCheckoutPath(projectPath));
}

function listIgnoredPaths(repository: string): string[] {
  const output = runGit(repository, ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"]);
  return output.split("\0").flatMap((path) => (path ? join(repository, path.replace(/\/$/, "")) : []));
}

/** Lists the entries of each ancestor of `directory`, up to the first one that has no read permission. */
function listAncestorEntries(directory: string): string[] {
  const parent = dirname(directory);
  if (parent === directory) return [];
  try {
    return [...readdirSync(parent).map((name) => join(parent, name)), ...listAncestorEntries(parent)];
  } catch (error) {
    if (["EACCES", "EPERM"].includes((error as NodeJS.ErrnoException).code ?? "")) return [];
    throw error;
  }
}

/** Returns stdout. Throws `failure`, if provided, when git exits with an error. */
function runGit(cwd: string, args: string[], { failure, env }: { failure?: Diagnostic; env?: object } = {}): string {
  const { status, stdout, stderr, error } = spawnSync("git", args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  if (error && (error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
  if (error)
    throw new LakeError({
      code: "missing-prerequisite",
      message: "diff requires git.",
      hint: "Install it, and add it to PATH.",
    });
  if (status === 0) return stdout.replace(/\n$/, "");
  throw new LakeError(failure ?? { code: "io-error", message: `git ${args[0]} failed: ${stderr.trim()}` });
}
