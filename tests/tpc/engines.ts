/** The three engines that run the benchmarks' queries. */
import { join } from "node:path";
import { AthenaQueries, CatalogedDataset, DataLake } from "pulumi-datalake";
import { evaluateProgram } from "pulumi-datalake/testing";
import type { DuckDBConnection } from "@duckdb/node-api";
import { isLakeError } from "../../src/common/errors";
import { quoteDuckString, quoteSparkString } from "../../src/common/quoting";
import { type Catalog, toAthena, toDuckDb } from "../../src/sql";
import type { Engine, QueryResult } from "../sql-cases/harness/engine";
import { startSpark } from "../sql-cases/harness/spark";
import { fromDuckDb } from "../sql-cases/harness/values";
import { createTempDirectory } from "../support/files";
import { Trino } from "../trino/trino";
import { listTables } from "./suites";

export interface EngineOptions {
  connection: DuckDBConnection;
  catalog: Catalog;
  dataDirectory: string;
  queries: string[];
}

async function openDuckDb({ connection, catalog }: EngineOptions): Promise<Engine> {
  async function run(sparkSql: string): Promise<QueryResult> {
    const { sql, columns } = toDuckDb(sparkSql, catalog, { runDate: "2024-01-01" });
    const rows = (await connection.runAndReadAll(sql)).getRows();
    return { columns, rows: rows.map((row) => columns.map(({ type }, i) => fromDuckDb(row[i], type))) };
  }
  return { run: (sql) => run(sql).catch((error) => ({ error: error.message })), close() {} };
}

async function openSpark({ dataDirectory }: EngineOptions) {
  const engine = await startSpark([]);
  for (const { name, path } of listTables(dataDirectory)) {
    await engine.run(`create global temporary view \`${name}\` using parquet options (path ${quoteSparkString(path)})`);
  }
  return engine;
}

/** Each query is deployed as a view, whose columns need plain names, and read from its catalog entry. */
async function openTrino({ connection, catalog, dataDirectory, queries }: EngineOptions): Promise<Engine> {
  const engine = new Trino();
  const rowsDirectory = createTempDirectory();
  for (const { name, path } of listTables(dataDirectory)) {
    const options = `delimiter '\t', header false, quote '', nullstr '\\N'`;
    await connection.run(
      `copy (from read_parquet(${quoteDuckString(path)})) to ${quoteDuckString(join(rowsDirectory, name))} (${options})`,
    );
  }
  const translations = new Map(
    queries.map((sql) => {
      try {
        return [sql, toAthena(sql, catalog, String).columns];
      } catch (error) {
        if (!isLakeError(error)) throw error;
        return [sql, error.message];
      }
    }),
  );
  const views = [...translations].flatMap(([sql, columns], i) =>
    typeof columns === "string"
      ? []
      : [[`cases.q${i}`, { sql: `select * from (${sql}\n) q(${columns.map((_, n) => `c${n}`)})` }]],
  );
  const evaluation = await evaluateProgram(() => {
    const lake = new DataLake("lake");
    for (const [table, columns] of catalog)
      new CatalogedDataset(table, { lake, table, columns: [...columns], format: "parquet" });
    new AthenaQueries("views", { lake, views: Object.fromEntries(views) });
  });
  const names = await engine.deploy(evaluation, (table) => join(rowsDirectory, table));
  async function run(sql: string): Promise<QueryResult> {
    const columns = translations.get(sql)!;
    if (typeof columns === "string") return { error: columns, refused: true };
    return engine.run(`select * from ${names.get(`q${[...translations.keys()].indexOf(sql)}`)}`, columns);
  }
  return { run, close: () => engine.close() };
}

export const ENGINES = { duckdb: openDuckDb, spark: openSpark, trino: openTrino };
