import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { getCachePath } from "../../src/common/directories";
import { computeDigest } from "../../src/common/digest";

/** A directory that `fill` makes once for each content of the files in `recipe`. */
export function getCachedDirectory(name: string, recipe: string[], fill: (directory: string) => void) {
  const identity = computeDigest(recipe.map((file) => readFileSync(file, "utf8"))).slice(0, 12);
  const directory = getCachePath("tests", `${name}-${identity}`);
  if (existsSync(directory)) return directory;
  mkdirSync(getCachePath("tests"), { recursive: true });
  const partial = mkdtempSync(getCachePath("tests", "partial-"));
  try {
    fill(partial);
    if (!existsSync(directory)) renameSync(partial, directory);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return directory;
}
