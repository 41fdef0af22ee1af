/** The Python files that a job is given, on Glue and on local Spark alike. */
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { LakeError } from "./errors";
import { getCachePath, getPackagePath } from "./directories";
import { writeFileAtomic } from "./files";
import { recordPlanInput } from "./plan-inputs";

/** The script of every SQL job. */
export const PLAN_SCRIPT = getPackagePath("scripts", "run_plan.py");

const EXCLUDED_NAMES = /^\.|^__pycache__$|\.py[co]$/;

let runtimeZipPath: string | undefined;

/** The path of the runtime package, zipped. */
export function getRuntimeZip(): string {
  if (runtimeZipPath === undefined || !existsSync(runtimeZipPath))
    runtimeZipPath = packagePythonPath(getPackagePath("scripts", "datalake_runtime"));
  return runtimeZipPath;
}

/**
 * Returns the path of a file, or of a zip of a directory whose bytes depend on the directory's content alone. A directory with an
 * `__init__.py` is imported by its own name; any other is a root of modules and packages.
 */
export function packagePythonPath(path: string): string {
  recordPlanInput(path);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) {
    const hint = "Give a .py, .zip or .whl file, or a directory of Python files.";
    throw new LakeError({ code: "file-not-found", value: path, message: `${path} does not exist.`, hint });
  }
  if (!stats.isDirectory()) return path;

  const name = basename(resolve(path));
  const files = readZipEntries(path, existsSync(join(path, "__init__.py")) ? `${name}/` : "");
  if (!files.some(([entry]) => entry.endsWith(".py"))) {
    const hint = "Give the directory of a Python package, or remove this path.";
    throw new LakeError({ code: "invalid-argument", value: path, message: `${path} contains no .py file.`, hint });
  }
  return getCachedZip(`${name}.zip`, files);
}

function readZipEntries(directory: string, prefix: string): [string, Uint8Array][] {
  return readdirSync(directory)
    .filter((name) => !EXCLUDED_NAMES.test(name))
    .sort()
    .flatMap((name): [string, Uint8Array][] => {
      const path = join(directory, name);
      recordPlanInput(path);
      return statSync(path).isDirectory()
        ? readZipEntries(path, `${prefix}${name}/`)
        : [[prefix + name, readFileSync(path)]];
    });
}

/** The cache key is a hash of the input, because compressing would take a twentieth of every evaluation. */
function getCachedZip(name: string, files: [string, Uint8Array][]): string {
  const hash = createHash("sha256");
  for (const [entry, bytes] of files) hash.update(`${entry}\0${bytes.length}\0`).update(bytes);
  const path = getCachePath("zips", hash.digest("hex").slice(0, 32), name);
  if (existsSync(path)) return path;
  const { zipSync } = require("fflate") as typeof import("fflate");
  // A zip stores wall-clock time, so a local date gives the same bytes in every time zone.
  const content = zipSync(Object.fromEntries(files), { mtime: new Date(2000, 0, 1, 12) });
  writeFileAtomic(path, content);
  return path;
}
