import { withErrorContext } from "../common/errors";
import { quoteDuckString } from "../common/quoting";
import { toLakeError } from "../duckdb/errors";
import { readRows } from "../duckdb/json-values";
import { buildPathList } from "../storage/parquet-sql";
import { writeParquetFile } from "../storage/write-parquet";
import { FAILED_CHECK_COLUMN, getFailedRowsDirectory } from "./failed-rows";
import type { CheckResult } from "./results";
import { rethrowRuntimeError } from "./runtime-errors";
import type { StepSession } from "./step-session";

const SAMPLE_ROW_COUNT = 6;

/** One query evaluates all checks. If a value fails it, this runs each check alone, to name the one that raises. */
async function rethrowCheckError(error: unknown, session: StepSession): Promise<never> {
  const { connection, step, translations } = session;
  if (toLakeError(error)?.diagnostics[0]?.code !== "query-failed") throw error;
  for (const { name, failedRows } of step.checks) {
    await connection
      .run(session.compile(failedRows))
      .catch((cause: unknown) => rethrowRuntimeError(cause, connection, translations.slice(0, 1)))
      .catch((cause: unknown) =>
        withErrorContext({ kind: "check", name }, () => {
          throw toLakeError(cause) ?? cause;
        }),
      );
  }
  throw error;
}

/** Counts the rows of `self.candidate` and those that fail each check, and stores the failed rows. */
export async function runChecks(
  session: StepSession,
  isDefinitionChanged: boolean,
): Promise<{ rowCount: number; checks: CheckResult[] }> {
  const { connection, lake, step } = session;
  const [counts] = (
    await readRows(connection, session.compile(step.audit)).catch((error: unknown) => rethrowCheckError(error, session))
  ).rows;
  const directory = getFailedRowsDirectory(lake, step.table);
  await lake.fileIO.deleteDirectory(directory);
  const checks: CheckResult[] = [];
  for (const [index, { name, severity, explanation, unlessEdited, failedRows: statement }] of step.checks.entries()) {
    const failedRowCount = unlessEdited && isDefinitionChanged ? 0 : Number(counts?.[`check_${index}`]);
    const check: CheckResult = { name, severity, explanation, offenders: failedRowCount, sample: [] };
    checks.push(check);
    if (failedRowCount === 0 || severity === "note") continue;
    const query = `SELECT ${quoteDuckString(name)} AS ${FAILED_CHECK_COLUMN.name}, * FROM (${session.compile(statement)})`;
    check.sample = await lake.fileIO.createFile(`${directory}/${index}/part-00000.snappy.parquet`, async (path) => {
      await writeParquetFile(connection, query, path);
      const scan = `read_parquet(${buildPathList([path])}, hive_partitioning = false)`;
      const sampleQuery = `SELECT * EXCLUDE (${FAILED_CHECK_COLUMN.name}) FROM ${scan} LIMIT ${SAMPLE_ROW_COUNT}`;
      return (await readRows(connection, sampleQuery)).rows;
    });
  }
  return { rowCount: Number(counts?.row_count), checks };
}
