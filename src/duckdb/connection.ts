import { DuckDBInstance, type DuckDBConnection } from "@duckdb/node-api";
import { totalmem } from "node:os";
import { registerAllocationCheck } from "./allocation-check";

/** Leaves headroom under 2 GB for Node and DuckDB's untracked buffers; larger work spills to disk. */
const DEFAULT_MEMORY_MB = 1000;

/** An in-memory database that works in UTC and never downloads an extension. */
export async function openDatabase(
  spillDirectory: string,
  settings: Record<string, string> = {},
): Promise<DuckDBInstance> {
  const memoryMb = Math.min(DEFAULT_MEMORY_MB, Math.floor(totalmem() / 2 ** 21));
  const database = await DuckDBInstance.create(":memory:", {
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
    memory_limit: process.env.DATALAKE_MEMORY_LIMIT ?? `${memoryMb}MB`,
    temp_directory: spillDirectory,
    ...settings,
  });
  await withConnection(database, async (connection) => {
    await connection.run("SET GLOBAL TimeZone = 'UTC'");
    await registerAllocationCheck(connection);
  });
  return database;
}

/** Opens a database for the duration of `action`. */
export async function withDatabase<T>(
  spillDirectory: string,
  action: (database: DuckDBInstance) => Promise<T>,
): Promise<T> {
  const database = await openDatabase(spillDirectory);
  try {
    return await action(database);
  } finally {
    database.closeSync();
  }
}

export async function withConnection<T>(
  database: DuckDBInstance,
  action: (connection: DuckDBConnection) => Promise<T>,
): Promise<T> {
  const connection = await database.connect();
  try {
    return await action(connection);
  } finally {
    connection.closeSync();
  }
}
