import type { DuckDBInstance } from "@duckdb/node-api";
import { on } from "node:events";
import { openDatabase, withConnection } from "../duckdb/connection";
import { createTempPath } from "./cache";
import { pLimit } from "./concurrency";
import { toReadError } from "./errors";
import type { ReadTask } from "./model";
import { convertTable } from "./read-table";
import { Session } from "./session";
import type { TaskResult, WorkerCall, WorkerResponse } from "./worker-client";

/** Small tables spend as long in JavaScript as in DuckDB, so concurrency keeps both busy. */
const limitSmallTables = pLimit(4);
/** While one large table is sampled on one core, another can be converted. */
const limitLargeTables = pLimit(2);

const LARGE_BYTES = 2 ** 23;

/** A query that cannot be parallelized gains nothing from DuckDB's threads, and its caller busy-waits for it. */
const databases: { singleThreaded?: Promise<DuckDBInstance>; multiThreaded?: Promise<DuckDBInstance> } = {};

export async function serve({ port, cacheDirectory }: WorkerCall): Promise<WorkerResponse> {
  // A worker's environment is a copy, made when it started.
  if (cacheDirectory === undefined) delete process.env.DATALAKE_CACHE_DIR;
  else process.env.DATALAKE_CACHE_DIR = cacheDirectory;

  const results: Promise<TaskResult>[] = [];
  for await (const [task] of on(port, "message") as AsyncIterable<[ReadTask | null]>) {
    if (!task) break;
    const isSmall = task.files.reduce((total, { sizeBytes }) => total + sizeBytes, 0) < LARGE_BYTES;
    results.push((isSmall ? limitSmallTables : limitLargeTables)(runTask, task));
  }
  return { results: await Promise.all(results) };
}

async function openReaderDatabase(settings?: Record<string, string>): Promise<DuckDBInstance> {
  const opened = await openDatabase(createTempPath(), settings);
  // This optimizer gains nothing here, and its time is quadratic in the number of columns.
  await withConnection(opened, (connection) => connection.run("SET disabled_optimizers = 'common_subexpressions'"));
  return opened;
}

async function runTask(task: ReadTask): Promise<TaskResult> {
  const database = await (task.files.some(({ sizeBytes }) => sizeBytes > LARGE_BYTES)
    ? (databases.multiThreaded ??= openReaderDatabase())
    : (databases.singleThreaded ??= openReaderDatabase({ threads: "1" })));
  try {
    return await Session.run(database, task, convertTable);
  } catch (error) {
    return { diagnostics: toReadError(task.path, error).diagnostics };
  }
}
