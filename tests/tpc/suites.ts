/** The benchmarks: their queries as Spark's own tests hold them, and their data. Both are kept in the cache. */
import type { DuckDBConnection } from "@duckdb/node-api";
import { unzipSync } from "fflate";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { ensurePythonEnvironment } from "../../src/executor/spark/environment";
import type { Column } from "../../src/planner/plan";
import { quoteDuckName, quoteDuckString } from "../../src/common/quoting";
import { toEmbeddableSql } from "../../src/sql";
import { applyEdits } from "../../src/sql/spark-text";
import { parseStatement } from "../../src/sql/parser/queries";
import { tokenize } from "../../src/sql/parser/tokens";
import { getCachedDirectory } from "../support/cache";
import { writeFiles } from "../support/files";

const ARTIFACT = "org.apache.spark:spark-sql_2.13:4.1.3:jar:tests";

export interface Suite {
  name: string;
  generator: "tpcds" | "tpch";
  scale: number;
  script?: string;
  /** The directories of its queries in Spark's jar. */
  directories: string[];
}

export const SUITES: Suite[] = [
  { name: "tpcds", generator: "tpcds", scale: 0.1, script: "tpcds.sql", directories: ["tpcds", "tpcds-v2.7.0"] },
  { name: "tpch", generator: "tpch", scale: 0.05, directories: ["tpch"] },
  { name: "ssb", generator: "tpch", scale: 0.05, script: "ssb.sql", directories: ["ssb"] },
];

/** Returns the directory of the suite's tables, with one Parquet file for each. */
export async function generateData({ name, generator, scale, script }: Suite) {
  const [requirements, program, ...scripts] = ["requirements.txt", "generate.py", script ?? []]
    .flat()
    .map((file) => join(__dirname, file));
  const python = await ensurePythonEnvironment(
    { name: "tpc", requirementFiles: [requirements], label: "the TPC data generators", downloadMegabytes: 40 },
    console.error,
  );
  return getCachedDirectory(`${name}-${scale}`, [requirements, program, ...scripts], (directory) =>
    execFileSync(python, [program, generator, String(scale), directory, ...scripts], { stdio: "inherit" }),
  );
}

export const listTables = (directory: string) =>
  readdirSync(directory)
    .filter((file) => file.endsWith(".parquet"))
    .map((file) => ({ name: basename(file, ".parquet"), path: join(directory, file) }));

const SPARK_TYPES: Record<string, string> = { integer: "int", varchar: "string" };

/** Opens the tables as DuckDB does, in the database of the SQL cases, and returns their catalog. */
export async function openTables(connection: DuckDBConnection, directory: string) {
  const catalog = new Map<string, Column[]>();
  for (const { name, path } of listTables(directory)) {
    const view = quoteDuckName(`cases__${name}`);
    await connection.run(`create or replace view ${view} as from read_parquet(${quoteDuckString(path)})`);
    const described = (await connection.runAndReadAll(`describe ${view}`)).getRowsJson() as string[][];
    const toSparkType = (type: string) => SPARK_TYPES[type] ?? type;
    catalog.set(
      `cases.${name}`,
      described.map(([column, type]) => ({ name: column, type: toSparkType(type.toLowerCase()) })),
    );
  }
  return catalog;
}

/** Puts the database before each table's name, and changes nothing else. */
function qualifyTables(sql: string, tables: string[]) {
  const tokens = tokenize(sql);
  const isCommonTable = (name: string) =>
    tokens.some(({ key }, i) => key === name && tokens[i + 1]?.key === "as" && tokens[i + 2]?.key === "(");
  const stored = parseStatement(sql).tables.filter(
    ({ parts: [{ text }] }) => tables.includes(text.toLowerCase()) && !isCommonTable(text.toLowerCase()),
  );
  return applyEdits(
    sql,
    stored.map(({ pos }) => ({ pos, end: pos, text: "cases." })),
  );
}

/** Rows that tie may come in any order, and LIMIT may keep any of them. So every column becomes a last sort key. */
export function addTieBreakers(sql: string, columnCount: number) {
  const { orderBy, limit } = parseStatement(sql).query;
  if (orderBy.length === 0 && !limit) return { sql, isOrdered: false };
  const end = limit ? tokenize(sql).findLast(({ key }) => key === "limit")!.pos : toEmbeddableSql(sql).length;
  const keys = Array.from({ length: columnCount }, (_, i) => i + 1).join(", ");
  return {
    sql: applyEdits(sql, [{ pos: end, end, text: `${orderBy.length > 0 ? "," : " order by"} ${keys} ` }]),
    isOrdered: true,
  };
}

export interface Query {
  /** Such as `tpch/q1`. */
  id: string;
  sql: string;
}

export function loadQueries({ directories }: Suite, dataDirectory: string): Query[] {
  const root = getCachedDirectory("tpc-queries-4.1.3", [], (directory) => {
    const options = ["--quiet", "--batch-mode", `-Dartifact=${ARTIFACT}`, "-DoutputDirectory=."];
    execFileSync("mvn", [...options, "dependency:copy"], { cwd: directory, stdio: "inherit" });
    const jar = join(directory, readdirSync(directory)[0]);
    writeFiles(
      directory,
      unzipSync(readFileSync(jar), { filter: ({ name }) => /^(tpc|ssb)[^/]*\/[^/]+\.sql$/.test(name) }),
    );
    rmSync(jar);
  });
  const tables = listTables(dataDirectory).map(({ name }) => name);
  return directories.flatMap((directory) =>
    readdirSync(join(root, directory))
      .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
      .map((file) => {
        const original = readFileSync(join(root, directory, file), "utf8");
        return { id: `${directory}/${basename(file, ".sql")}`, sql: qualifyTables(original, tables) };
      }),
  );
}
