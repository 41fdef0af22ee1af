import { globSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";

export const PROJECT_ROOT = resolve(__dirname, "..", "..");

/** The directory of real public files, where this machine has one. */
export const REAL_DATA = process.env.DATALAKE_REAL_DATA ? resolve(process.env.DATALAKE_REAL_DATA) : undefined;

/** Without the real files, the suite is listed as pending with the reason. */
export function describeWithRealData(title: string, suite: (realData: string) => void) {
  if (REAL_DATA) describe(title, () => suite(REAL_DATA));
  else describe(title, () => it("needs DATALAKE_REAL_DATA, the directory of real public files"));
}

const tempRoot = mkdtempSync(join(tmpdir(), "datalake-test-"));
process.on("exit", () => rmSync(tempRoot, { recursive: true, force: true }));

/** A new directory that holds the given files and is removed when the process ends. */
export function createTempDirectory(files: Record<string, string | Uint8Array> = {}) {
  const directory = mkdtempSync(join(tempRoot, "case-"));
  writeFiles(directory, files);
  return directory;
}

export function writeFiles(directory: string, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
}

/** The keys of the files that Athena would read in a Parquet table. */
export const listDataFiles = (directory: string) =>
  globSync("**/*", { cwd: directory })
    .filter((key) => !/(^|\/)[_.]|^(data|metadata)\//.test(key) && statSync(join(directory, key)).isFile())
    .sort();
