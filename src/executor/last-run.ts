/** The result of a table's last run, even if it committed nothing. Both engines store it in the work directory. */
import type { Engine } from "../planner/state/manifest";
import type { Lake } from "./lake";
import type { TableResult } from "./results";

const LAST_RUN_VERSION = 1;

export interface LastRun extends Omit<TableResult, "diagnostics"> {
  engine: Engine;
  runDate: string;
  finishedAt: string;
  /** The id of the Glue job run. */
  jobRun?: string;
}

/** Returns undefined if the record is missing or is not valid JSON. */
export async function readLastRun(lake: Lake, table: string): Promise<LastRun | undefined> {
  for (const location of lake.isJobOutput(table) ? lake.getLastRunLocations(table) : []) {
    const content = await lake.fileIO.read(location);
    try {
      if (content) return JSON.parse(content.toString()) as LastRun;
    } catch (error) {
      if (error instanceof SyntaxError) return undefined;
      throw error;
    }
  }
  return undefined;
}

/** Returns the records of those `tables` that have one. */
export async function readLastRuns(lake: Lake, tables: readonly string[]): Promise<LastRun[]> {
  return (await Promise.all(tables.map((table) => readLastRun(lake, table)))).filter((record) => !!record);
}

export function writeLastRun(lake: Lake, result: TableResult, runDate: string): Promise<void> {
  const record: LastRun = { ...result, engine: "duckdb", runDate, finishedAt: new Date().toISOString() };
  const content = JSON.stringify({ version: LAST_RUN_VERSION, ...record, diagnostics: undefined });
  return lake.fileIO.write(lake.getLastRunLocations(result.table)[0], content);
}
