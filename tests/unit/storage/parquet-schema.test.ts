import { expect } from "chai";
import { join } from "node:path";
import { withConnection, withDatabase } from "../../../src/duckdb/connection";
import { buildTypedSelectList } from "../../../src/storage/parquet-sql";
import { writeParquetFile } from "../../../src/storage/write-parquet";
import { createTempDirectory } from "../../support/files";

/** A type, a value, and the physical and converted Parquet types that version 0.2 wrote, which Spark and Athena read. */
const CASES = [
  ["boolean", "true", "BOOLEAN", null],
  ["tinyint", "1", "INT32", "INT_8"],
  ["smallint", "1", "INT32", "INT_16"],
  ["int", "1", "INT32", "INT_32"],
  ["bigint", "1", "INT64", "INT_64"],
  ["float", "1", "FLOAT", null],
  ["double", "1", "DOUBLE", null],
  ["decimal(5,2)", "1", "INT32", "DECIMAL"],
  ["decimal(18,4)", "1", "INT64", "DECIMAL"],
  ["decimal(38,10)", "1", "FIXED_LEN_BYTE_ARRAY", "DECIMAL"],
  ["string", "'a'", "BYTE_ARRAY", "UTF8"],
  ["binary", "'a'", "BYTE_ARRAY", null],
  ["date", "'2026-01-01'", "INT32", "DATE"],
  ["timestamp", "'2026-01-01'", "INT64", "TIMESTAMP_MICROS"],
  ["array<int>", "[1]", null, "LIST"],
  ["map<string,int>", "MAP {'a': 1}", null, "MAP"],
  ["struct<a:int>", "{a: 1}", null, null],
] as const;

describe("a written Parquet file", () => {
  it("has the released types and encodings, and nullable columns even where no value is null", async () => {
    const directory = createTempDirectory();
    const path = join(directory, "a.parquet");
    const columns = CASES.map(([type, value], index) => ({ name: `c${index}`, type, value }));
    const query = `SELECT ${buildTypedSelectList(columns, (column: any) => column.value)} FROM range(1000)`;
    await withDatabase(directory, (database) =>
      withConnection(database, async (connection) => {
        const queryRows = async (sql: string) => (await connection.runAndReadAll(sql)).getRowsJson();
        await writeParquetFile(connection, query, path);
        expect(
          await queryRows(
            `SELECT name, type, converted_type, repetition_type FROM parquet_schema('${path}') WHERE name ~ 'c[0-9]+'`,
          ),
        ).to.deep.equal(
          CASES.map(([, , physical, converted], index) => [`c${index}`, physical, converted, "OPTIONAL"]),
        );
        expect(
          await queryRows(`SELECT DISTINCT encodings, compression FROM parquet_metadata('${path}') ORDER BY ALL`),
        ).to.deep.equal([
          ["PLAIN", "SNAPPY"],
          ["PLAIN_DICTIONARY", "SNAPPY"],
        ]);
      }),
    );
  });
});
