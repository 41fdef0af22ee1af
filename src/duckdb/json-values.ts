import { DuckDBTypeId, JsonDuckDBValueConverter } from "@duckdb/node-api";
import type { DuckDBConnection, DuckDBMapType, DuckDBMapValue, DuckDBValueConverter, Json } from "@duckdb/node-api";

export type Row = Record<string, Json>;

export interface Rows {
  columns: string[];
  rows: Row[];
}

/** Runs DuckDB SQL and returns its rows as JSON: dates as ISO text; decimals, and integers past 2^53, as strings. */
export async function readRows(connection: DuckDBConnection, sql: string): Promise<Rows> {
  const reader = await connection.runAndReadAll(sql);
  const columns = reader.deduplicatedColumnNames();
  const rows = reader
    .convertRows(toJson)
    .map((row) => Object.fromEntries(columns.map((name, index) => [name, row[index] ?? null])));
  return { columns, rows };
}

export async function countQueryRows(connection: DuckDBConnection, sql: string): Promise<number> {
  return Number((await connection.runAndReadAll(`SELECT count(*) FROM (${sql})`)).value(0, 0));
}

const toJson: DuckDBValueConverter<Json> = (value, type, converter) => {
  if (value === null) return null;
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  switch (type.typeId) {
    case DuckDBTypeId.FLOAT:
      return Number.isFinite(value) ? toShortestDecimal(Number(value)) : String(value);
    case DuckDBTypeId.TIMESTAMP:
      return `${String(value).replace(" ", "T")}Z`;
    case DuckDBTypeId.MAP:
      return mapToObject(value as DuckDBMapValue, type);
    default:
      return JsonDuckDBValueConverter(value, type, converter);
  }
};

function mapToObject({ entries }: DuckDBMapValue, { keyType, valueType }: DuckDBMapType): Json {
  return Object.fromEntries(
    entries.map((entry) => {
      const key = toJson(entry.key, keyType, toJson);
      return [typeof key === "string" ? key : JSON.stringify(key), toJson(entry.value, valueType, toJson)];
    }),
  );
}

/** The float 5.3 widens to 5.300000190734863. Returns the shortest decimal that rounds to the same float. */
function toShortestDecimal(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return rounded;
  }
  return Number(value.toPrecision(9));
}
