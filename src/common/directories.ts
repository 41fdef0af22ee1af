import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve, sep } from "node:path";

/** A path in the content-addressed cache, which is outside any project and can be deleted at any time. */
export function getCachePath(...parts: string[]): string {
  const root =
    process.env.DATALAKE_CACHE_DIR ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "pulumi-datalake");
  return resolve(root, ...parts);
}

/** A path in this package, whether it runs from source or from dist/. */
export function getPackagePath(...parts: string[]): string {
  const sourceRoot = resolve(__dirname, "..", "..");
  return join(existsSync(join(sourceRoot, "package.json")) ? sourceRoot : dirname(sourceRoot), ...parts);
}

const CODE_DIRECTORIES = ["components", "src"].map((name) => join(__dirname, "..", "..", name) + sep);

/** Whether `file` belongs to this package or to an installed one, as opposed to the user's program. */
export function isLibraryFile(file: string): boolean {
  return file.includes(`${sep}node_modules${sep}`) || CODE_DIRECTORIES.some((directory) => file.startsWith(directory));
}
