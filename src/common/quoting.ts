import type { DataType, SimpleKind } from "./data-types";

export const quoteSparkName = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

export const quoteSparkTable = (logicalName: string): string => logicalName.split(".").map(quoteSparkName).join(".");

/** `$` is escaped too, because Spark would substitute `${...}` even inside a literal. */
export const quoteSparkString = (text: string): string =>
  `'${text.replace(/[\\']/g, "\\$&").replaceAll("$", "\\u0024")}'`;

export const quoteDuckName = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const quoteDuckString = (text: string): string => `'${text.replaceAll("'", "''")}'`;

const DUCK_TYPES: Record<SimpleKind | "timestamp_ntz" | "variant" | "void", string> = {
  boolean: "BOOLEAN",
  tinyint: "TINYINT",
  smallint: "SMALLINT",
  int: "INTEGER",
  bigint: "BIGINT",
  float: "FLOAT",
  double: "DOUBLE",
  string: "VARCHAR",
  binary: "BLOB",
  date: "DATE",
  timestamp: "TIMESTAMP",
  timestamp_ntz: "TIMESTAMP",
  variant: "VARCHAR",
  void: "INTEGER",
};

/**
 * The DuckDB type that holds a Spark type. Timestamps are UTC wall-clock times, without a zone. An interval is a count
 * of months or of microseconds, as in Spark.
 */
export function toDuckType(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `DECIMAL(${type.precision},${type.scale})`;
    case "interval":
      return type.to === "year" || type.to === "month" ? "INTEGER" : "BIGINT";
    case "array":
      return `${toDuckType(type.element)}[]`;
    case "map":
      return `MAP(${toDuckType(type.key)}, ${toDuckType(type.value)})`;
    case "struct":
      return `STRUCT(${type.fields.map((field) => `${quoteDuckName(field.name)} ${toDuckType(field.type)}`).join(", ")})`;
    default:
      return DUCK_TYPES[type.kind];
  }
}
