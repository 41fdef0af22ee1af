// Times TPC-H through the compiler and on DuckDB with the untranslated text of the queries. docs/sql-fidelity.md has the method.
import "../support/environment";
import { Command } from "commander";
import { openDatabase, withConnection } from "../../src/duckdb/connection";
import { quoteDuckName } from "../../src/common/quoting";
import { toDuckDb } from "../../src/sql";
import { createTempDirectory } from "../support/files";
import { generateData, openTables, loadQueries, SUITES, listTables } from "./suites";

const MAX_SLOWDOWN = 1.15;

const options = new Command("bench:tpc")
  .option("--scale <factor>", "of the data", Number, 1)
  .option("--runs <count>", "of each query; the fastest counts", Number, 3)
  .parse()
  .opts<{ scale: number; runs: number }>();

async function main() {
  const suite = { ...SUITES.find(({ name }) => name === "tpch")!, scale: options.scale };
  const dataDirectory = await generateData(suite);
  const database = await openDatabase(createTempDirectory());
  const totals = { compiled: 0, direct: 0 };
  const printTimes = (name: string, { compiled, direct }: typeof totals) =>
    console.log(
      `${name}: ${compiled.toFixed(0)} ms compiled, ${direct.toFixed(0)} ms direct, ${(compiled / direct).toFixed(2)} times`,
    );

  await withConnection(database, async (connection) => {
    const catalog = await openTables(connection, dataDirectory);
    await connection.run("create schema cases");
    for (const { name } of listTables(dataDirectory)) {
      await connection.run(`create view cases.${quoteDuckName(name)} as from ${quoteDuckName(`cases__${name}`)}`);
    }
    for (const { id, sql } of loadQueries(suite, dataDirectory)) {
      const texts = { compiled: () => toDuckDb(sql, catalog, { runDate: "2024-01-01" }).sql, direct: () => sql };
      const fastest = { compiled: Infinity, direct: Infinity };
      const rowCounts = new Set<number>();
      for (let run = 0; run < options.runs; run++) {
        for (const side of ["compiled", "direct"] as const) {
          const start = performance.now();
          rowCounts.add((await connection.run(texts[side]())).rowCount);
          fastest[side] = Math.min(fastest[side], performance.now() - start);
        }
      }
      if (rowCounts.size > 1) throw new Error(`The two texts of ${id} give ${[...rowCounts].join(" and ")} rows.`);
      printTimes(id, fastest);
      totals.compiled += fastest.compiled;
      totals.direct += fastest.direct;
    }
  });
  database.closeSync();
  printTimes("all", totals);
  if (totals.compiled > MAX_SLOWDOWN * totals.direct) process.exitCode = 1;
}

void main();
