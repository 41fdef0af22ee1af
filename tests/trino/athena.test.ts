import { expect } from "chai";
import { join } from "node:path";
import { AthenaQueries, CatalogedDataset, DataLake } from "pulumi-datalake";
import { evaluateProgram, evaluateStack } from "pulumi-datalake/testing";
import { parseType } from "../../src/common/data-types";
import { isLakeError } from "../../src/common/errors";
import { toAthena } from "../../src/sql";
import { findMismatch } from "../sql-cases/harness/comparison";
import { readRecordedResults } from "../sql-cases/harness/recording";
import { loadCases, buildQuery, formatTitle, type Case } from "../sql-cases/harness/cases";
import { evaluateCases, getFailingRowIds, isFailure, type CaseResult } from "../sql-cases/harness/engine";
import { PROJECT_ROOT, createTempDirectory } from "../support/files";
import { buildCaseCatalog, createCaseEngine, Trino } from "./trino";

/** Trino rejected the SQL itself, or returned other types, so the error is not the one that Spark raises. */
const INVALID_TRANSLATION = /^(line \d+:\d+|The types are)/;

/** Cases with another result, for reasons that docs/sql-syntax.md gives. */
const KNOWN_DIFFERENCES = [
  // Order within a collection
  "sales: array_agg(shop)",
  "arrays: collect_list(a)",
  "nested: named_struct('a', k, 'b', named_struct('c', m))",
  // Letters whose case is not one for one
  "letters: upper(s)",
  "letters: lower(s)",
  // Java 17 and 25 print some doubles differently, and the cast starts from that text
  "printed: cast(d as decimal(38,3))",
  // NaN beside infinity
  "select d from cases.floats where d <> 0 order by d",
  // Spark rounds a negated decimal to 34 digits
  ...["-v", "-z", "-f", "abs(v)", "abs(z)", "abs(f)", "abs(n)"].map((sql) => `long_decimals: ${sql}`),
  "abs(-12345678901234567890.123456789012345678)",
  "-(12345678901234567890.123456789012345678)",
  // The very ends of a type's range
  "floats: ceil(d)",
  "floats: ceiling(f)",
  "floats: floor(d)",
  "9999999999999999999999999999999.12345 + 12345678912345678912345678912.1234565",
  "-9999999999999999999999999999999.12345 - 12345678912345678912345678912.1234565",
  "decimals: avg(w)",
  "integers: decimal(l)",
  "plain_texts: substring(s, n)",
  "try_cast(9223372036854775807d as bigint)",
  "cast(cast('12345-01-02' as date) as string)",
];

const { tables, families } = loadCases();
const catalog = buildCaseCatalog(tables);

/** Returns true if the case translates for Athena. One that Spark rejects when it analyzes it does not. */
function isPortable(testCase: Case) {
  if (["refused", "raises"].includes(testCase.expectation)) return false;
  try {
    return Boolean(toAthena(buildQuery([testCase]), catalog, String));
  } catch (error) {
    if (!isLakeError(error)) throw error;
    if (testCase.expectation === "fails" || error.diagnostics[0]?.code === "unsupported-sql") return false;
    throw error;
  }
}

/** Athena reads timestamps to the millisecond, so rows with finer ones are left out where a case reads one. */
function omitMicrosecondRows({ from, kind, sql }: Case, result: CaseResult): CaseResult {
  const table = tables.find(({ name }) => name === from);
  if (!table || kind !== "expression" || isFailure(result)) return result;
  const columnIndexes = table.columns.flatMap(({ name, type }, i) =>
    type.kind === "timestamp" && sql.includes(name) ? [i] : [],
  );
  const hasMicroseconds = (row: unknown[]) => columnIndexes.some((i) => /\.\d{4}/.test(String(row[i])));
  return { ...result, values: result.values.map((value, i) => (hasMicroseconds(table.rows[i]!) ? null : value)) };
}

function findTrinoMismatch(testCase: Case, expected: CaseResult, actual: CaseResult) {
  const failures = (isFailure(actual) ? [actual] : actual.values).filter(isFailure);
  return (
    failures.find(({ error }) => INVALID_TRANSLATION.test(error))?.error ??
    // A case's message is that of the error on DuckDB.
    findMismatch(
      { ...testCase, message: undefined },
      omitMicrosecondRows(testCase, expected),
      omitMicrosecondRows(testCase, actual),
    )
  );
}

describe("SQL for Athena, on Trino", () => {
  let trino: Trino;
  before(() => (trino = new Trino()));
  after(() => trino.close());

  it("reads a view of a view from their catalog entries", async () => {
    const evaluation = await evaluateProgram(() => {
      const lake = new DataLake("lake");
      const columns = { id: "int", net: "decimal(7,2)", day: "date" };
      new CatalogedDataset("sales", { lake, table: "shop.sales", columns, format: "parquet" });
      const views = {
        "shop.daily": {
          sql: "select day, sum(net) as total, sort_array(collect_list(id)) as ids from shop.sales group by day",
        },
        "shop.best": {
          sql: "select total, struct(day, ids) as detail, 'é */ \\'' as note from shop.daily order by total desc limit 1",
        },
      };
      new AthenaQueries("views", { lake, views });
    });
    const directory = createTempDirectory({ sales: "2\t1.50\t2026-01-02\n1\t2.25\t2026-01-02\n3\t\\N\t2026-01-03\n" });
    const views = await trino.deploy(evaluation, (table) => join(directory, table));
    const { rows, error } = await trino.request({
      sql: `select total, detail.day, detail.ids, note from ${views.get("best")}`,
    });
    expect(error ?? rows).to.deep.equal([["3.75", "2026-01-02", ["1", "2"], "é */ '"]]);
  });

  it("runs the examples' views and named queries over their catalog entries", async () => {
    const evaluation = await evaluateStack({ cwd: PROJECT_ROOT, stack: "dev" });
    const views = await trino.deploy(evaluation);
    const planned = evaluation.lakes.flatMap((lake) => lake.views);
    const saved = evaluation.resources.filter(({ type }) => type === "aws:athena/namedQuery:NamedQuery");
    expect(Math.min(planned.length, saved.length)).to.be.above(0);
    for (const { name, columns } of planned) {
      const fields = columns.map((column) => ({ name: column.name, type: parseType(column.type) }));
      expect(await trino.run(`select * from ${views.get(name.split(".")[1])}`, fields), name).not.to.have.property(
        "error",
      );
    }
    for (const { name, inputs } of saved)
      expect((await trino.request({ sql: inputs.query })).error, name).to.equal(undefined);
  });

  for (const family of families.filter(({ cases }) => cases.some(isPortable))) {
    const recorded = readRecordedResults(family, tables);
    const cases = family.cases.filter(isPortable);

    it(`gives Spark's results or errors for ${cases.length} cases of ${family.name}`, async () => {
      const getExpected = (each: Case) => recorded[family.cases.indexOf(each)]!;
      const mismatches = [];
      for (const [hasFailingRows, group] of Map.groupBy(
        cases,
        (each) => getFailingRowIds(getExpected(each)).length > 0,
      )) {
        const actual = await evaluateCases(createCaseEngine(trino, tables, hasFailingRows), group);
        for (const [i, each] of group.entries()) {
          const [title, mismatch] = [formatTitle(each), findTrinoMismatch(each, getExpected(each), actual[i]!)];
          if (mismatch && !KNOWN_DIFFERENCES.includes(title)) mismatches.push(`${title}: ${mismatch}`);
        }
      }
      expect(mismatches).to.deep.equal([]);
    });
  }
});
