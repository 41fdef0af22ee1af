/** The rows that failed the last run's checks, stored in the table's work directory so that they can be queried. */
import { quoteDuckName } from "../common/quoting";
import type { Column, TablePlan } from "../planner/plan";
import { buildEmptyQuery, buildParquetScan, getDuckDbType } from "../storage/parquet-sql";
import { getLocalPaths, listParquetFiles } from "../storage/parquet/listing";
import type { Lake } from "./lake";

export const FAILED_SUFFIX = "_failed";
export const FAILED_CHECK_COLUMN: Column = { name: "failed_check", type: "string" };

export const getFailedRowsDirectory = (lake: Lake, table: string): string =>
  `${lake.getTableLocations(table).work}/failed`;

export function getFailedRowsColumns({ columns }: TablePlan): Column[] {
  return [FAILED_CHECK_COLUMN, ...columns.filter(({ name }) => name !== FAILED_CHECK_COLUMN.name)];
}

/** A check may store only some of the table's columns. The others are null. */
export async function buildFailedRowsQuery(lake: Lake, table: string): Promise<string> {
  const columns = getFailedRowsColumns(lake.getTable(table));
  const files = await listParquetFiles(lake.fileIO, getFailedRowsDirectory(lake, table));
  if (files.length === 0) return buildEmptyQuery(columns);
  const selectItems = columns.map(
    (column) => `TRY_CAST(${quoteDuckName(column.name)} AS ${getDuckDbType(column)}) AS ${quoteDuckName(column.name)}`,
  );
  const scan = buildParquetScan(await getLocalPaths(lake.fileIO, files));
  return `SELECT ${selectItems.join(", ")} FROM (${buildEmptyQuery(columns)} UNION ALL BY NAME FROM ${scan})`;
}
