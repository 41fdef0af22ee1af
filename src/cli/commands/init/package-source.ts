import { existsSync, realpathSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { getPackagePath } from "../../../common/directories";
import { readJsonFile } from "../../../common/files";
import { LakeError } from "../../../common/errors";

interface Lockfile {
  packages?: Record<string, { resolved?: string }>;
}

const URL_OR_SHORTHAND = /^([a-z][a-z+]+:|git@)/;

/** Returns the dependency spec of this package, which is on no registry, for the project in `directory`. */
export function resolvePackageSpec(directory: string, spec = getOwnGitUrl() ?? getPackagePath()): string {
  const source = spec.replace(/^file:(\/\/)?/, "");
  if (URL_OR_SHORTHAND.test(source)) return source;
  if (!existsSync(source)) {
    throw new LakeError({
      code: "file-not-found",
      context: ["--package"],
      message: `${source} does not exist.`,
      hint: "Pass a checkout, a packed tarball or a git URL.",
    });
  }
  return `file:${relative(resolveRealPath(directory), realpathSync(source)).replaceAll(sep, "/")}`;
}

/** npm resolves symbolic links before it applies a relative path. `directory` need not exist yet. */
function resolveRealPath(directory: string): string {
  const parent = join(directory, "..");
  return existsSync(directory) ? realpathSync(directory) : join(resolveRealPath(parent), relative(parent, directory));
}

/** A git URL stays valid after the directory that npm or npx installed into is deleted. */
function getOwnGitUrl(): string | undefined {
  const installed = readJsonFile<Lockfile>(getPackagePath("..", ".package-lock.json"));
  const resolved = installed?.packages?.["node_modules/pulumi-datalake"]?.resolved;
  return resolved?.startsWith("git") ? resolved : undefined;
}
