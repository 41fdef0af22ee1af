import { mkdtempDisposableSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { formatFailure } from "../../../src/executor/format-results";
import { runLakes } from "../../../src/executor";
import { queryLakes } from "../../../src/executor/query";
import { throwDiagnostics } from "../../../src/common/errors";
import type { Plan, TablePlan } from "../../../src/planner/plan";
import { quoteSparkName, quoteSparkTable } from "../../../src/common/quoting";

export interface LocalCount {
  lake: string;
  /** With its filter, if it has one. */
  table: string;
  sql: string;
  /** Absent where only Spark can build the table. */
  local?: number;
}

/** The rows of every dataset, table and view, in a new local lake that is built once, as the one on AWS will be. */
export async function countLocalRows(lakes: Plan[], runDate: string): Promise<LocalCount[]> {
  using tempDirectory = mkdtempDisposableSync(join(tmpdir(), "datalake-verify-"));
  const root = tempDirectory.path;
  const results = await runLakes(lakes, { root, runDate });
  const failures = results.filter(({ status }) => status === "failed");
  throwDiagnostics(
    failures.map((result) => ({ code: "query-failed", message: formatFailure(result) })),
    "The local lake",
  );
  const counts: LocalCount[] = [];
  for (const lake of lakes) {
    const sparkOnly = new Set(
      results.flatMap((result) => (result.lake === lake.name && result.status === "notRun" ? result.table : [])),
    );
    for (const view of lake.views) if (view.reads.some((table) => sparkOnly.has(table))) sparkOnly.add(view.name);
    for (const table of [...Object.keys(lake.tables), ...lake.views.map(({ name }) => name)]) {
      for (const filter of ["", ...getPartitionFilters(lake.tables[table])]) {
        const sql = `select count(*) as row_count from ${quoteSparkTable(table)}${filter}`;
        const rows = sparkOnly.has(table) ? undefined : (await queryLakes([lake], sql, { root })).rows;
        counts.push({ lake: lake.name, table: table + filter, sql, local: rows && Number(rows[0]?.row_count) });
      }
    }
  }
  return counts;
}

/** Glue is reported to reject a filter on a numeric partition key where some partition's value is null. */
function getPartitionFilters(table: TablePlan | undefined): string[] {
  const key = table?.columns.find(({ name, type }) => table.partitionBy.includes(name) && /^\w*int$/.test(type));
  return key ? [` where ${quoteSparkName(key.name)} > 0`] : [];
}
