import { openDatabase } from "../../../src/duckdb/connection";
import { formatType, type DataType, type Field } from "../../../src/common/data-types";
import { formatDiagnostic } from "../../../src/common/diagnostics";
import { isLakeError } from "../../../src/common/errors";
import { getTempViewName } from "../../../src/common/names";
import { quoteDuckName, toDuckType } from "../../../src/common/quoting";
import { toDuckDb } from "../../../src/sql";
import { toOutputType } from "../../../src/sql/casts/intervals";
import { parseRuntimeError } from "../../../src/sql/runtime-errors";
import { createTempDirectory } from "../../support/files";
import type { Table } from "./cases";
import type { Engine, QueryResult } from "./engine";
import { fromDuckDb, literal } from "./values";

function formatError({ message }: Error) {
  const diagnostic = parseRuntimeError(message);
  return diagnostic ? formatDiagnostic(diagnostic) : message;
}

const toColumn = ({ name, type }: Field) => ({ name, type: formatType(type) });

/** DuckDB behind the translator, with the case tables stored in it. */
export async function startDuckDb(tables: Table[]): Promise<Engine> {
  const database = await openDatabase(createTempDirectory());
  const connection = await database.connect();
  const catalog = new Map(tables.map(({ name, columns }) => [`cases.${name}`, columns.map(toColumn)]));
  for (const { name, columns, rows } of tables) {
    const table = quoteDuckName(getTempViewName(`cases.${name}`));
    const tuple = (row: unknown[]) => `(${columns.map(({ type }, i) => literal("duckdb", row[i] ?? null, type))})`;
    await connection.run(
      `create table ${table} (${columns.map((c) => `${quoteDuckName(c.name)} ${toDuckType(c.type)}`)})`,
    );
    if (rows.length > 0) await connection.run(`insert into ${table} values ${rows.map(tuple)}`);
  }

  async function execute(sparkSql: string): Promise<QueryResult> {
    const { sql, columns } = toDuckDb(sparkSql, catalog, { runDate: "2024-01-01" });
    const reader = await connection.runAndReadAll(sql);
    reader.columnTypes().forEach((actual, i) => checkType(String(actual), toOutputType(columns[i]!.type)));
    return { columns, rows: reader.getRows().map((row) => columns.map(({ type }, i) => fromDuckDb(row[i], type))) };
  }

  return {
    run: (sql) => execute(sql).catch((error) => ({ error: formatError(error), refused: isLakeError(error) })),
    close() {
      connection.closeSync();
      database.closeSync();
    },
  };
}

function checkType(actual: string, expected: DataType) {
  const normalize = (text: string) => text.replace(/[" ]/g, "").toLowerCase();
  if (normalize(actual) !== normalize(toDuckType(expected)))
    throw new Error(`DuckDB returned ${actual}, expected ${toDuckType(expected)}.`);
}
