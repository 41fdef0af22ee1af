import { mkdtempDisposableSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { getFailureDiagnostics } from "../executor/format-results";
import type { CheckResult } from "../executor/results";
import { runLakes } from "../executor";
import { queryLakes } from "../executor/query";
import { isDate } from "../common/dates";
import { LakeError, throwDiagnostics } from "../common/errors";
import type { Plan } from "../planner/plan";
import { quoteSparkTable } from "../common/quoting";
import { withGivenRows, type Row } from "./given-rows";
import type { LakePlan } from "./lake-plan";

export interface BuildOptions {
  /**
   * Rows to use in place of any table, by logical name. A column that a row leaves out is null, and an unknown column
   * is an error. Write dates and timestamps as ISO text. Other datasets are read from their files.
   */
  given?: Record<string, Row[]>;
  /**
   * As YYYY-MM-DD.
   * @default today, in UTC
   */
  runDate?: string;
  /**
   * A directory that keeps the tables, so that a later call continues their history and partitions.
   * @default a temporary directory
   */
  directory?: string;
}

export interface BuiltTable {
  /** Dates are ISO text; decimals, and integers past 2^53, are strings. */
  rows: Row[];
  checks: CheckResult[];
}

/**
 * Builds a table, or all tables of a job or model, on DuckDB, along with any that they need and that are not given.
 * Returns each built table by logical name, and rejects if one fails a check.
 */
export async function buildTables(
  lake: LakePlan,
  tableOrJob: string,
  options: BuildOptions = {},
): Promise<Record<string, BuiltTable>> {
  const { given = {}, runDate, directory } = options;
  if (runDate !== undefined && !isDate(runDate)) {
    const message = `"${runDate}" is not a date.`;
    throw new LakeError({ code: "invalid-argument", path: ["runDate"], message, hint: "Write YYYY-MM-DD." });
  }
  using tempDirectory = mkdtempDisposableSync(join(tmpdir(), "datalake-"));
  const root = directory ?? join(tempDirectory.path, "lakes");
  const plan = await withGivenRows(lake as Plan, given, tempDirectory.path);
  const results = await runLakes([plan], { root, select: [tableOrJob], runDate, force: true });
  const failures = results.filter(({ status }) => status === "failed" || status === "notRun");
  throwDiagnostics(failures.flatMap(getFailureDiagnostics));
  const tables: Record<string, BuiltTable> = {};
  for (const { table, checks } of results) {
    const { rows } = await queryLakes([plan], `select * from ${quoteSparkTable(table)}`, { root });
    tables[table] = { rows, checks };
  }
  return tables;
}
