/** Compares an engine's results with Spark's. */
import { formatTitle, type Case } from "./cases";
import { evaluateCases, getFailingRowIds, isFailure, type CaseResult, type Engine, type Failure } from "./engine";

type Values = Exclude<CaseResult, Failure>;

/** Returns a message for each case in which `engine` differs from the `expected` results of Spark. */
export async function findMismatches(engine: Engine, cases: Case[], expected: (CaseResult | undefined)[]) {
  const actual = await evaluateCases(engine, cases, expected);
  return cases.flatMap((each, i) => {
    const mismatch = expected[i]
      ? findMismatch(each, expected[i], actual[i]!)
      : "Not recorded: run `npm run record:sql`.";
    return mismatch ? [`${formatTitle(each)}\n    ${mismatch}`] : [];
  });
}

/**
 * Compares random compositions. Spark skips an operand when another is null, and DuckDB may evaluate it, so a row may
 * raise an ANSI error on DuckDB alone. Such compositions are counted, and their other rows are still compared.
 */
export async function compareCompositions(duckdb: Engine, cases: Case[], expected: CaseResult[]) {
  const results = await evaluateCases(duckdb, cases, expected);
  const summary = { mismatches: [] as string[], comparedCount: 0, eagerErrorCount: 0 };
  for (const [i, each] of cases.entries()) {
    let [spark, actual] = [expected[i]!, results[i]!];
    if (isFailure(actual) && (isFailure(spark) || /does not support/.test(actual.error))) continue;
    if (isFailure(actual) && !isFailure(spark) && ANSI_ERROR.test(actual.error)) {
      const everyRowFails = { ...spark, values: spark.values.map(() => actual) };
      actual = (await evaluateCases(duckdb, [each], [everyRowFails]))[0]!;
      const rows = isFailure(actual) ? [] : actual.values;
      const isEagerError = (row: unknown) => isFailure(row) && ANSI_ERROR.test(row.error);
      spark = { ...spark, values: spark.values.map((value, row) => (isEagerError(rows[row]) ? rows[row] : value)) };
      summary.eagerErrorCount++;
    }
    const mismatch = findMismatch(each, spark, actual);
    if (mismatch) summary.mismatches.push(`${each.sql}\n    ${mismatch}`);
    summary.comparedCount++;
  }
  return summary;
}

const ANSI_ERROR = /` failed: |^Out of Range Error: Overflow in /;

/** DuckDB's errors for SQL that the compiler should never have generated. */
const INVALID_TRANSLATION = /^(Parser|Binder|Catalog|INTERNAL) Error/;

const matchesError = ({ error }: Failure, message = "") => error.includes(message) && !INVALID_TRANSLATION.test(error);

export function findMismatch(testCase: Case, spark: CaseResult, actual: CaseResult) {
  const { expectation, message } = testCase;
  if (isFailure(spark) && expectation !== "fails") return `Spark fails: ${spark.error}`;
  if (!isFailure(spark) && expectation === "fails" && getFailingRowIds(spark).length === 0) {
    return `Spark does not fail: ${JSON.stringify(spark)}`;
  }
  if (isFailure(spark) || expectation === "refused" || expectation === "raises") {
    if (!isFailure(actual)) return `Expected an error, not ${JSON.stringify(actual)}`;
    const isExpectedPhase = expectation === "fails" || actual.refused === (expectation === "refused");
    return isExpectedPhase && matchesError(actual, message) ? undefined : `Unexpected error: ${actual.error}`;
  }
  if (!isFailure(actual)) return compareValues(testCase, spark, actual);
  // The compiler may reject an invalid literal that Spark rejects only when it evaluates a row.
  return expectation === "fails" && actual.refused && matchesError(actual, message) ? undefined : actual.error;
}

function compareValues({ expectation, message }: Case, spark: Values, actual: Values) {
  if (spark.type !== actual.type) return `Spark's type is ${spark.type}, ours ${actual.type}`;
  if (spark.values.length !== actual.values.length) {
    return `Spark has ${JSON.stringify(spark.values)}, ours ${JSON.stringify(actual.values)}`;
  }
  const differences = spark.values.flatMap((expected, i) => {
    const value = actual.values[i];
    const matches = isFailure(expected)
      ? isFailure(value) && matchesError(value, message)
      : isEqual(expected, value, expectation === "close" ? 1e-13 : 0);
    return matches ? [] : [`row ${i + 1}: Spark has ${JSON.stringify(expected)}, ours ${JSON.stringify(value)}`];
  });
  return differences.slice(0, 4).join("; ") || undefined;
}

function isEqual(a: unknown, b: unknown, tolerance: number): boolean {
  if (typeof a === "number" && typeof b === "number") return Math.abs(a - b) <= tolerance * Math.abs(a);
  if (!Array.isArray(a) || !Array.isArray(b)) return a === b;
  return a.length === b.length && a.every((item, i) => isEqual(item, b[i], tolerance));
}
