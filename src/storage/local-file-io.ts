import * as fs from "node:fs";
import { dirname, posix } from "node:path";
import { writeFileAtomic } from "../common/files";
import { compareKeys, type FileInfo, type FileIO, type ListOptions } from "./file-io";

const STAT_OPTIONS = { bigint: true, throwIfNoEntry: false } as const;

/** Uses synchronous calls: asynchronous ones would wait for the threads that DuckDB's queries occupy. */
export class LocalFileIO implements FileIO {
  async list(directory: string, { exclude }: ListOptions = {}): Promise<FileInfo[]> {
    const files: FileInfo[] = [];
    const visit = (prefix: string): void => {
      const entries = ignoreErrors(["ENOENT"], () => fs.readdirSync(`${directory}/${prefix}`, { withFileTypes: true }));
      for (const entry of entries ?? []) {
        const key = prefix + entry.name;
        if (exclude?.(key)) continue;
        if (entry.isDirectory()) {
          visit(`${key}/`);
          continue;
        }
        const path = `${directory}/${key}`;
        // A broken link is listed, so that reading the table fails instead of omitting its rows.
        const stats = fs.statSync(path, STAT_OPTIONS) ?? fs.lstatSync(path, STAT_OPTIONS);
        if (!stats) continue;
        const version = `${stats.size} ${stats.mtimeNs}`;
        files.push({ key, version, modifiedAtMs: Number(stats.mtimeMs), isSymbolicLink: entry.isSymbolicLink() });
      }
    };
    visit("");
    return files.sort(compareKeys);
  }

  async read(location: string): Promise<Buffer | undefined> {
    return ignoreErrors(["ENOENT"], () => fs.readFileSync(location));
  }

  async write(location: string, content: Buffer | string): Promise<void> {
    writeFileAtomic(location, content);
  }

  async move(source: string, target: string): Promise<boolean> {
    fs.mkdirSync(dirname(target), { recursive: true });
    const rename = (): true => {
      fs.renameSync(source, target);
      return true;
    };
    return ignoreErrors(["ENOENT"], rename) ?? false;
  }

  async delete(directory: string, keys: readonly string[]): Promise<void> {
    const parents = new Set<string>();
    for (const key of keys) {
      fs.rmSync(`${directory}/${key}`, { force: true });
      for (let parent = posix.dirname(key); parent !== "."; parent = posix.dirname(parent)) parents.add(parent);
    }
    // In reverse order, a directory comes before its parent.
    for (const parent of [...parents].sort().reverse()) {
      const path = `${directory}/${parent}`;
      ignoreErrors(["ENOENT", "ENOTEMPTY", "ENOTDIR"], () => fs.readdirSync(path).length === 0 && fs.rmdirSync(path));
    }
  }

  async deleteDirectory(directory: string): Promise<void> {
    fs.rmSync(directory, { recursive: true, force: true });
  }

  async getLocalPaths(locations: readonly string[]): Promise<string[]> {
    return [...locations];
  }

  async createFile<T>(location: string, writeLocalFile: (localPath: string) => Promise<T>): Promise<T> {
    fs.mkdirSync(dirname(location), { recursive: true });
    return writeLocalFile(location);
  }
}

/** Returns undefined if `action` fails with one of the system error `codes`. */
export function ignoreErrors<T>(codes: readonly string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}
