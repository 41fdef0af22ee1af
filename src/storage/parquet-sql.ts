/** DuckDB SQL fragments for reading Parquet files. */
import { parseType } from "../common/data-types";
import type { Column } from "../planner/plan";
import { quoteDuckName, quoteDuckString, toDuckType } from "../common/quoting";

export const getDuckDbType = ({ type }: Column): string => toDuckType(parseType(type));

/** Returns a select list that casts each column to its planned type. */
export function buildTypedSelectList(
  columns: readonly Column[],
  getValue = (column: Column) => quoteDuckName(column.name),
): string {
  return columns
    .map((column) => `CAST(${getValue(column)} AS ${getDuckDbType(column)}) AS ${quoteDuckName(column.name)}`)
    .join(", ");
}

export function buildEmptyQuery(columns: readonly Column[]): string {
  return `SELECT ${buildTypedSelectList(columns, () => "NULL")} WHERE false`;
}

/** Returns a table expression with `rows` of strings. */
export function buildValuesClause(rows: readonly (readonly (string | null)[])[]): string {
  const toLiteral = (text: string | null): string => (text === null ? "NULL" : quoteDuckString(text));
  return `(VALUES ${rows.map((row) => `(${row.map(toLiteral).join(", ")})`).join(", ")})`;
}

/** Returns a list literal of `paths`, with glob characters escaped. */
export function buildPathList(paths: readonly string[]): string {
  return `[${paths.map((path) => quoteDuckString(path.replace(/[*?[]/g, "[$&]"))).join(", ")}]`;
}

/** Matches columns by name, and returns each row's file path as `_path`. */
export function buildParquetScan(paths: readonly string[]): string {
  return `read_parquet(${buildPathList(paths)}, union_by_name = true, hive_partitioning = false, filename = '_path')`;
}
