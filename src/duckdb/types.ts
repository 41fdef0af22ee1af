import { DuckDBTypeId, type DuckDBType } from "@duckdb/node-api";
import type { DataType, SimpleKind } from "../common/data-types";

/** The scalar types that Athena and Spark read from Parquet as DuckDB does. */
export const PORTABLE_TYPES: Partial<Record<DuckDBTypeId, SimpleKind>> = {
  [DuckDBTypeId.BOOLEAN]: "boolean",
  [DuckDBTypeId.TINYINT]: "tinyint",
  [DuckDBTypeId.SMALLINT]: "smallint",
  [DuckDBTypeId.INTEGER]: "int",
  [DuckDBTypeId.BIGINT]: "bigint",
  [DuckDBTypeId.FLOAT]: "float",
  [DuckDBTypeId.DOUBLE]: "double",
  [DuckDBTypeId.VARCHAR]: "string",
  [DuckDBTypeId.BLOB]: "binary",
  [DuckDBTypeId.DATE]: "date",
  [DuckDBTypeId.TIMESTAMP]: "timestamp",
  [DuckDBTypeId.TIMESTAMP_TZ]: "timestamp",
};

/** A type that neither engine writes maps to string, to which every value can be cast. */
export function toDataType(type: DuckDBType): DataType {
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return { kind: "decimal", precision: type.width, scale: type.scale };
    case DuckDBTypeId.LIST:
      return { kind: "array", element: toDataType(type.valueType) };
    case DuckDBTypeId.MAP:
      return { kind: "map", key: toDataType(type.keyType), value: toDataType(type.valueType) };
    case DuckDBTypeId.STRUCT:
      return {
        kind: "struct",
        fields: type.entryNames.map((name) => ({ name, type: toDataType(type.typeForEntry(name)) })),
      };
    default:
      return { kind: PORTABLE_TYPES[type.typeId] ?? "string" };
  }
}
