import { expect } from "chai";
import { join } from "node:path";
import type { TableResult } from "../../src/executor/results";
import { runLakes } from "../../src/executor";
import { LocalLake } from "../../src/executor/local-lake";
import { queryLakes } from "../../src/executor/query";
import type { Plan } from "../../src/planner/plan";
import { evaluateStack } from "../../src/testing";
import { listDataFiles, describeWithRealData, PROJECT_ROOT, createTempDirectory } from "../support/files";
import { ECOMMERCE_FIGURES, MOVIES_FIGURES, getTitanicFigures } from "../support/real-figures";
import "./support/shared-jvm";
import { expectSameRows, expectSameTable } from "./support/tables";

const runDate = "2026-01-05";

/** DuckDB cannot run a script, so the script's table is compared with its SQL equivalent. */
const getSqlEquivalent = (table: string) => (table === "trusted.titanic" ? "trusted.titanic_sql" : table);

function testOnBothEngines(config: Record<string, unknown>) {
  const built = { lakes: [] as Plan[], sparkRoot: createTempDirectory() };
  const duckRoot = createTempDirectory();
  let onSpark: TableResult[];
  let duckdb: TableResult[];

  before(async () => {
    built.lakes = (await evaluateStack({ cwd: PROJECT_ROOT, config })).lakes;
    duckdb = await runLakes(built.lakes, { root: duckRoot, runDate });
    onSpark = await runLakes(built.lakes, { root: built.sparkRoot, runDate, engine: "spark" });
  });

  it("builds every table, with the same row counts and check results", () => {
    const planned = built.lakes.flatMap(({ jobs }) => jobs.flatMap(({ steps }) => steps.map(({ table }) => table)));
    expect(onSpark.map(({ table }) => table)).to.have.members(planned);
    const summarize = ({ status, reason, rows, checks }: TableResult) => ({
      status,
      reason,
      rows,
      checks: checks.map(({ name, offenders }) => [name, offenders]),
    });
    for (const result of onSpark) {
      const equivalent = duckdb.find(({ table }) => table === getSqlEquivalent(result.table))!;
      expect(summarize(result), result.table).to.eql({ ...summarize(equivalent), status: "built" });
    }
  });

  it("gives every table the same schema, partitions and rows", async () => {
    for (const plan of built.lakes) {
      for (const { table, singleFile } of plan.jobs.flatMap(({ steps }) => steps)) {
        const actual = new LocalLake(built.sparkRoot, plan).resolveLocation(plan.tables[table]!.location);
        const expected = new LocalLake(duckRoot, plan).resolveLocation(plan.tables[getSqlEquivalent(table)]!.location);
        if (plan.tables[table]!.tableFormat === "iceberg") {
          await expectSameRows(new LocalLake(built.sparkRoot, plan), new LocalLake(duckRoot, plan), table);
          continue;
        }
        await expectSameTable(actual, expected);
        if (singleFile) expect(listDataFiles(actual), table).to.eql(listDataFiles(expected));
      }
    }
  });

  return { built, duckRoot };
}

describe("the example lakes on Spark and on DuckDB, from the sample files", () => {
  testOnBothEngines({});
});

describeWithRealData("the example lakes on Spark and on DuckDB, from the real files", (realData) => {
  const { built, duckRoot } = testOnBothEngines({
    dataDirectory: join(realData, "lake"),
    pipelines: ["movies", "ecommerce", "titanic"],
  });

  it("gives the film lake the same rows on Iceberg", async () => {
    const config = { dataDirectory: join(realData, "lake"), pipelines: ["movies"], tableFormat: "iceberg" };
    const [[plan], root] = [(await evaluateStack({ cwd: PROJECT_ROOT, config })).lakes, createTempDirectory()];
    const results = await runLakes([plan!], { root, runDate, engine: "spark" });
    expect(results.filter(({ status }) => status !== "built")).to.eql([]);
    expect(plan!.tables["refined.fato_filmes"]).to.include({ tableFormat: "iceberg" });
    const asParquet = new LocalLake(duckRoot, built.lakes[0]!);
    for (const { table } of results) await expectSameRows(new LocalLake(root, plan!), asParquet, table);
  });

  it("gives the known figures on Spark", async () => {
    const titanic = ["trusted.titanic", "trusted.titanic_sql"].flatMap(getTitanicFigures);
    for (const [sql, ...expected] of [...MOVIES_FIGURES, ...ECOMMERCE_FIGURES, ...titanic]) {
      const { rows } = await queryLakes(built.lakes, sql, { root: built.sparkRoot });
      expect(rows.map(Object.values), sql).to.eql([expected]);
    }
  });
});
