import { expect } from "chai";
import { dirname, join } from "node:path";
import { openDatabase, withConnection } from "../../../src/duckdb/connection";
import { readRows } from "../../../src/duckdb/json-values";
import type { LocalLake } from "../../../src/executor/local-lake";
import { quoteDuckName, quoteDuckString } from "../../../src/common/quoting";
import { listDataFiles, createTempDirectory } from "../../support/files";

let database: ReturnType<typeof openDatabase> | undefined;

export async function queryDuckDb(sql: string) {
  database ??= openDatabase(createTempDirectory());
  return withConnection(await database, async (connection) => (await readRows(connection, sql)).rows);
}

/** The rows of one file, in their order, as lists of values. */
export async function readFileRows(file: string) {
  const path = quoteDuckString(file.replace(/[*?[]/g, "[$&]"));
  return (await queryDuckDb(`from read_parquet(${path}, hive_partitioning = false)`)).map((row) => Object.values(row));
}

/** Each data file below `directory`, with its rows. */
export async function readDirectoryRows(directory: string) {
  const content: Record<string, unknown[][]> = {};
  for (const file of listDataFiles(directory)) content[file] = await readFileRows(join(directory, file));
  return content;
}

/** Two copies of a table hold the same columns, types, partitions and rows. Reads the files with DuckDB alone. */
export async function expectSameTable(actualDirectory: string, expectedDirectory: string) {
  const [actual, expected] = await Promise.all([describeTable(actualDirectory), describeTable(expectedDirectory)]);
  expect(actual.partitions, expectedDirectory).to.eql(expected.partitions);
  expect(actual.columns, expectedDirectory).to.eql(expected.columns);
  const missing = (from: string, other: string) => queryDuckDb(`from (${from} except all ${other}) limit 3`);
  expect(await missing(actual.select, expected.select), expectedDirectory)
    .to.eql(await missing(expected.select, actual.select))
    .and.to.eql([]);
  expect((await queryDuckDb(`${actual.select} limit 1`)).length, "a table with no rows proves nothing").to.equal(1);
}

/** As `expectSameTable`, but through each lake's store, and so in any format. */
export async function expectSameRows(actual: LocalLake, expected: LocalLake, table: string) {
  await withConnection(await (database ??= openDatabase(createTempDirectory())), async (connection) => {
    const buildRowsQuery = async (lake: LocalLake) => {
      const { store, snapshot } = (await lake.getStores(table).open())!;
      return `(select * exclude (_file) from (${await store.buildReadQuery(connection, snapshot.files)}))`;
    };
    const [one, other] = [await buildRowsQuery(actual), await buildRowsQuery(expected)];
    const differing = `(${one} except all ${other}) union all (${other} except all ${one}) limit 3`;
    expect((await readRows(connection, differing)).rows, table).to.eql([]);
    expect((await readRows(connection, `from ${one} limit 1`)).rows, table).to.have.length(1);
  });
}

async function describeTable(directory: string) {
  const files = listDataFiles(directory);
  const scan = `read_parquet([${files.map((file) => quoteDuckString(join(directory, file)))}], hive_types_autocast = false)`;
  // Spark marks its timestamps as UTC; DuckDB's are UTC without the mark.
  const columns = (await queryDuckDb(`describe from ${scan}`)).map((column) => ({
    name: String(column.column_name),
    type: String(column.column_type).replaceAll(" WITH TIME ZONE", ""),
  }));
  const select = `select ${columns.map(({ name, type }) => `${quoteDuckName(name)}::${type} as ${quoteDuckName(name)}`)} from ${scan}`;
  return { columns, select, partitions: [...new Set(files.map((file) => dirname(file)))] };
}
