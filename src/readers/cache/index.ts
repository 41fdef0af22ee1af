/** A content-addressed cache. Entries are written atomically, so writers may race or be killed. */
import { createHash, randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { dirname, extname, join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { getCachePath } from "../../common/directories";
import { recordPlanInput } from "../../common/plan-inputs";

const READERS_DIRECTORY = dirname(__dirname);

/** The modules outside READERS_DIRECTORY on which a cached result depends. */
const SHARED_MODULES = ["common/safe-names", "common/data-types", "common/quoting", "duckdb/types"];

/** The precision with which a file's mtime records its last use. */
const TOUCH_INTERVAL_MS = 3600 * 1000;

/** The cache contains the data itself, so only its owner may read it. */
const PRIVATE_MODES = { directory: 0o700, file: 0o600 };

const pinnedFiles = new Set<string>();

let version: string | undefined;

/** A digest of the readers' source, so that any change to it invalidates the cache. */
function getReaderVersion(): string {
  if (version) return version;
  const extension = extname(__filename);
  const readerFiles = fs
    .readdirSync(READERS_DIRECTORY, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(extension));
  const shared = SHARED_MODULES.map((name) => `../${name}${extension}`);
  const sources = [...readerFiles.sort(), ...shared].map((name) => join(READERS_DIRECTORY, name));
  const hash = createHash("sha256").update(process.version);
  for (const file of [...sources, require.resolve("@duckdb/node-api/package.json")]) {
    recordPlanInput(file);
    hash.update(fs.readFileSync(file));
  }
  return (version = hash.digest("hex"));
}

/** Returns the path of the entry whose key is `inputs`. */
export function getEntryPath(inputs: unknown): string {
  const key = createHash("sha256").update(getReaderVersion()).update(JSON.stringify(inputs)).digest("hex");
  return getCachePath("files", key.slice(0, 2), key.slice(2, 40));
}

/** An entry that cannot be loaded is a cache miss. */
export function loadEntry<T>(entry: string): T | undefined {
  try {
    return touchFile(entry) && (deserialize(fs.readFileSync(entry)) as T);
  } catch {
    return undefined;
  }
}

export function saveEntry(entry: string, value: unknown): void {
  const tempPath = createTempPath();
  fs.writeFileSync(tempPath, serialize(value));
  commitFile(tempPath, entry);
}

export function commitFile(tempPath: string, path: string): void {
  fs.chmodSync(tempPath, PRIVATE_MODES.file);
  fs.mkdirSync(dirname(path), { recursive: true, mode: PRIVATE_MODES.directory });
  fs.renameSync(tempPath, path);
}

/** Marks a file as used, so that it is not pruned. Returns undefined if it does not exist. */
function touchFile(file: string): fs.Stats | undefined {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  try {
    if (stats && Date.now() - stats.mtimeMs > TOUCH_INTERVAL_MS) fs.utimesSync(file, new Date(), new Date());
    return stats;
  } catch (error) {
    // A cache that cannot be written is not pruned either.
    return (error as NodeJS.ErrnoException).code === "ENOENT" ? undefined : stats;
  }
}

/** Cache files may be deleted at any time, so an entry is valid only if its file still has the recorded size. */
export function isIntact({ file, sizeBytes }: { file: string; sizeBytes: number }): boolean {
  return touchFile(file)?.size === sizeBytes;
}

/** Protects files from pruning until this process exits, because a run or a deployment reads them later. */
export function pinFiles(files: string[]): void {
  if (pinnedFiles.size === 0 && files.length > 0)
    setInterval(() => pinnedFiles.forEach(touchFile), TOUCH_INTERVAL_MS).unref();
  for (const file of files) pinnedFiles.add(file);
}

/** Pins the converted files of a cached plan, and returns whether they all still exist. */
export function pinCachedFiles(files: string[]): boolean {
  pinFiles(files);
  return files.every(touchFile);
}

/** Returns an unused path on the cache's file system. */
export function createTempPath(): string {
  const directory = getCachePath("files", "tmp");
  fs.mkdirSync(directory, { recursive: true, mode: PRIVATE_MODES.directory });
  return join(directory, randomUUID());
}

/** Throws if the cache is not writable, and removes any access that other users have to it. */
export function prepareCache(): void {
  const tempDirectory = dirname(createTempPath());
  fs.accessSync(tempDirectory, fs.constants.W_OK);
  if (fs.statSync(dirname(tempDirectory)).mode & 0o077) fs.chmodSync(dirname(tempDirectory), PRIVATE_MODES.directory);
}
