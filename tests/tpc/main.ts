// Compares the compiler's results with Spark's on TPC-DS, TPC-H and the Star Schema Benchmark. docs/sql-fidelity.md has the method.
import "../support/environment";
import { Command, Option } from "commander";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openDatabase, withConnection } from "../../src/duckdb/connection";
import { formatType } from "../../src/common/data-types";
import { analyzeQuery } from "../../src/sql";
import { computeDigest } from "../../src/common/digest";
import type { QueryResult } from "../sql-cases/harness/engine";
import { createTempDirectory } from "../support/files";
import { ENGINES } from "./engines";
import { generateData, openTables, loadQueries, type Suite, SUITES, addTieBreakers } from "./suites";

const command = new Command("tpc")
  .argument("[queries...]", "suites or queries, such as tpch or tpcds/q3; all by default")
  .addOption(
    new Option("--engine <engines...>", "spark records its results; the others are compared with them")
      .choices(Object.keys(ENGINES))
      .default(["duckdb"]),
  )
  .option("--show", "print the rows")
  .parse();
type EngineName = keyof typeof ENGINES;
const options = command.opts<{ engine: EngineName[]; show?: boolean }>();

const RESULTS_FILE = join(__dirname, "spark-results.jsonl");
/** Sums of doubles depend on the order of their terms. */
const DOUBLE_DIGITS = 9;

type ResultSummary = { rows: number; types: string; values: string; order?: string };

const lines = readFileSync(RESULTS_FILE, "utf8").split("\n").filter(Boolean);
const recorded = new Map<string, ResultSummary>(lines.map((line) => JSON.parse(line)));

function summarizeResult(
  { columns, rows }: Exclude<QueryResult, { error: string }>,
  isOrdered: boolean,
): ResultSummary {
  const roundDouble = (value: unknown, i: number) =>
    columns[i].type.kind === "double" && typeof value === "number" ? value.toPrecision(DOUBLE_DIGITS) : value;
  const texts = rows.map((row) => JSON.stringify(row.map(roundDouble)));
  if (options.show) console.log(texts.join("\n"));
  const shortDigest = (parts: string[]) => computeDigest(parts).slice(0, 12);
  const types = shortDigest(columns.map(({ type }) => formatType(type)));
  return {
    rows: rows.length,
    types,
    values: shortDigest(texts.toSorted()),
    order: isOrdered ? shortDigest(texts) : undefined,
  };
}

function findMismatch(engine: EngineName, id: string, result: QueryResult, isOrdered: boolean) {
  if ("error" in result) return result.error.split("\n")[0];
  const summary = summarizeResult(result, isOrdered);
  if (!result.rows.flat().some((value) => value !== null && value !== 0)) return "the result has only nulls and zeros";
  if (engine === "spark") {
    recorded.set(id, summary);
    const sorted = [...recorded].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
    writeFileSync(RESULTS_FILE, sorted.map((entry) => `${JSON.stringify(entry)}\n`).join(""));
  }
  const spark = recorded.get(id);
  if (!spark) return "Spark's result is not recorded";
  // A view keeps no order.
  const aspects = (["rows", "types", "values", "order"] as const).slice(0, engine === "trino" ? -1 : undefined);
  const aspect = aspects.find((each) => summary[each] !== spark[each]);
  return aspect && `${aspect}: Spark has ${spark[aspect]}, and this ${summary[aspect]}`;
}

const isQuerySelected = (id: string) =>
  command.args.length === 0 || command.args.some((name) => `${id}/`.startsWith(`${name}/`));

async function runSuite(suite: Suite, name: EngineName) {
  const dataDirectory = await generateData(suite);
  const database = await openDatabase(createTempDirectory());
  const counts = { same: 0, refused: 0, wrong: 0 };
  await withConnection(database, async (connection) => {
    const catalog = await openTables(connection, dataDirectory);
    const queries = loadQueries(suite, dataDirectory)
      .filter(({ id }) => isQuerySelected(id))
      .map(({ id, sql }) => ({ id, ...addTieBreakers(sql, analyzeQuery(sql, catalog).columns!.length) }));
    const engine = await ENGINES[name]({ connection, catalog, dataDirectory, queries: queries.map(({ sql }) => sql) });
    for (const { id, sql, isOrdered } of queries) {
      const result = await engine.run(sql);
      const mismatch = findMismatch(name, id, result, isOrdered);
      const verdict = "refused" in result ? "refused" : mismatch ? "wrong" : "same";
      counts[verdict]++;
      // The engines on the JVM take minutes, so they show their progress.
      if (mismatch || name !== "duckdb") console.log(`${id} ${verdict}${mismatch ? `: ${mismatch}` : ""}`);
    }
    engine.close();
  });
  database.closeSync();
  console.log(
    `${suite.name} on ${name}: ${counts.same} the same as on Spark, ${counts.refused} refused, ${counts.wrong} wrong`,
  );
  if (counts.wrong > 0 || counts.same === 0) process.exitCode = 1;
}

async function main() {
  const isSuiteSelected = ({ directories }: Suite) =>
    command.args.length === 0 || command.args.some((name) => directories.includes(name.split("/")[0]));
  const suites = SUITES.filter(isSuiteSelected);
  if (suites.length === 0) command.error(`Choose from ${SUITES.flatMap(({ directories }) => directories).join(", ")}.`);
  for (const name of options.engine) for (const suite of suites) await runSuite(suite, name);
}

void main();
