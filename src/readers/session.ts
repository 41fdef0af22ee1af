import type { DuckDBInstance, DuckDBType, JS } from "@duckdb/node-api";
import { rmSync } from "node:fs";
import { resolve } from "node:path";
import type { LakeError } from "../common/errors";
import { withConnection } from "../duckdb/connection";
import { createTempPath, getEntryPath, loadEntry, saveEntry } from "./cache";
import { createFileError } from "./errors";
import { getFileState } from "./files/bytes";
import type { InputFile, ReadTask } from "./model";
import type { ReadOptions } from "./options";

/** DuckDB failed to run a query, most likely because of the content of the files. */
export class QueryError extends Error {
  /** Quotes DuckDB's cause. `hint` applies only if DuckDB blames the input. */
  toLakeError(label: string, hint?: string): LakeError {
    const [cause = ""] = this.message.split("\n", 1);
    const message = `cannot be read: ${cause.replace(/ in file ".*?"/, "").slice(0, 400)}`;
    if (cause.startsWith("Out of Memory")) return createFileError(label, message, "Split the file.", "out-of-memory");
    if (cause.startsWith("Invalid")) return createFileError(label, message, hint);
    return createFileError(label, message, undefined, "query-failed");
  }
}

/** DuckDB's driver throws a plain Error. Any other kind is not caused by the files. */
function throwQueryError(error: unknown): never {
  throw error instanceof Error && error.name === "Error" ? new QueryError(error.message) : error;
}

/** By operation, and then by parameters and input files. */
type CachedResults = Map<string, Map<string, unknown>>;

/** The database, temporary files and cached results of one table's read. Queries may run concurrently. */
export class Session {
  readonly options: ReadOptions;
  private readonly tempPaths: string[] = [];
  /** One cache entry has all of a table's results, because loading an entry per file is too slow. */
  private readonly entry: string;
  private readonly previous: CachedResults;
  private readonly current: CachedResults = new Map();

  private constructor(
    private readonly database: DuckDBInstance,
    { path, options }: ReadTask,
  ) {
    this.options = options;
    this.entry = getEntryPath(["results", path, resolve(path), options]);
    this.previous = loadEntry<CachedResults>(this.entry) ?? new Map();
  }

  static async run<T>(
    database: DuckDBInstance,
    task: ReadTask,
    action: (session: Session, task: ReadTask) => Promise<T>,
  ): Promise<T> {
    const session = new Session(database, task);
    let hasFailed = true;
    try {
      const result = await action(session, task);
      hasFailed = false;
      return result;
    } finally {
      session.close(hasFailed);
    }
  }

  query(sql: string): Promise<JS[][]> {
    return withConnection(this.database, async (connection) =>
      (await connection.runAndReadAll(sql).catch(throwQueryError)).getRowsJS(),
    );
  }

  describe(sql: string): Promise<[name: string, type: DuckDBType][]> {
    return withConnection(this.database, async (connection) => {
      const result = await connection.run(`${sql} LIMIT 0`).catch(throwQueryError);
      return result.columnNames().map((name, index) => [name, result.columnType(index)]);
    });
  }

  /** For results that may not fit in memory. */
  async *stream(sql: string): AsyncGenerator<JS[][]> {
    const connection = await this.database.connect();
    try {
      yield* (await connection.stream(sql)).yieldRowsJs();
    } catch (error) {
      throwQueryError(error);
    } finally {
      connection.closeSync();
    }
  }

  /** Returns a path whose file is deleted when the session closes. */
  createTempPath(): string {
    const path = createTempPath();
    this.tempPaths.push(path);
    return path;
  }

  /** Caches `compute` by `cacheKey` and the content of `files`, independently of the table's other files. */
  async memoize<T>(
    files: InputFile[],
    cacheKey: string | [operation: string, parameters: string],
    compute: () => Promise<T>,
    isUsable: (cached: T) => boolean = () => true,
  ): Promise<T> {
    const [operation, parameters] = typeof cacheKey === "string" ? [cacheKey, ""] : cacheKey;
    const inputKey = files.reduce((text, { key, hash }) => `${text}\0${hash}${key}`, parameters);
    const results = this.current.getOrInsert(operation, new Map());
    let value = (results.has(inputKey) ? results : this.previous.get(operation))?.get(inputKey) as T | undefined;
    if (value === undefined || !isUsable(value)) {
      value = await compute();
      assertUnchanged(files);
    }
    results.set(inputKey, value);
    return value;
  }

  /** A failed read keeps the previous results, so that fixing one file converts only that file. */
  private close(hasFailed: boolean): void {
    for (const path of this.tempPaths) rmSync(path, { force: true });
    for (const [operation, results] of hasFailed ? this.previous : []) {
      this.current.set(operation, new Map([...results, ...(this.current.get(operation) ?? [])]));
    }
    saveEntry(this.entry, this.current);
  }
}

/** Otherwise new content would be cached under the old content's hash. */
function assertUnchanged(files: InputFile[]): void {
  const changed = files.find(({ file, signature }) => getFileState(file).signature !== signature);
  if (!changed) return;
  const message = "the file changed while it was being read.";
  throw createFileError(changed.label, message, "Run again once it is complete.", "io-error");
}
