/** Bounds the size of the cache. docs/your-data.md states these limits. */
import * as fs from "node:fs";
import { join } from "node:path";
import { getCachePath } from "../../common/directories";
import { createTempPath } from ".";

const DAY_MS = 24 * 3600 * 1000;
const RETENTION_DAYS = 30;

/** Above this size, files are kept only for MIN_RETENTION_DAYS, which protects those of a running command. */
const SOFT_LIMIT_BYTES = 5 * 2 ** 30;
const MIN_RETENTION_DAYS = 2;

const getStats = (path: string): fs.Stats | undefined => fs.statSync(path, { throwIfNoEntry: false });
const getIdleDays = (stats: fs.Stats | undefined): number => (stats ? (Date.now() - stats.mtimeMs) / DAY_MS : 0);
const listPaths = (directory: string): string[] => fs.readdirSync(directory).map((name) => join(directory, name));

/** Does nothing if it has run in the last day. */
export function pruneCache(): void {
  const [root, marker] = [getCachePath("files"), getCachePath("files", "pruned")];
  if (getStats(marker) && getIdleDays(getStats(marker)) < 1) return;
  fs.writeFileSync(marker, new Date().toISOString());

  // Temporary files of killed processes.
  for (const path of listPaths(join(root, "tmp"))) {
    if (getIdleDays(getStats(path)) > MIN_RETENTION_DAYS) fs.rmSync(path, { recursive: true, force: true });
  }
  const entries = listPaths(root)
    .filter((directory) => /[\\/][\da-f]{2}$/.test(directory))
    .flatMap(listPaths)
    .map((path) => {
      const stats = getStats(path);
      return { path, days: getIdleDays(stats), bytes: stats?.size ?? 0 };
    });
  let total = 0;
  for (const { path, days, bytes } of entries.sort((a, b) => a.days - b.days)) {
    total += bytes;
    if (days > (total > SOFT_LIMIT_BYTES ? MIN_RETENTION_DAYS : RETENTION_DAYS)) removeUnlessUsed(path);
  }
}

/** Another process may have just touched the file. After the rename none can, so its mtime is final. */
function removeUnlessUsed(path: string): void {
  const tempPath = createTempPath();
  try {
    fs.renameSync(path, tempPath);
  } catch {
    return;
  }
  if (getIdleDays(getStats(tempPath)) > MIN_RETENTION_DAYS) fs.rmSync(tempPath, { force: true });
  else fs.renameSync(tempPath, path);
}
