import type { DataType } from "../../common/data-types";
import { quoteDuckName, quoteDuckString } from "../../common/quoting";
import type { Value } from "../values";

/** Both engines quote as the SQL standard does. */
export const [athenaName, athenaText] = [quoteDuckName, quoteDuckString];

const TYPE_NAMES: Partial<Record<DataType["kind"], string>> = {
  int: "integer",
  float: "real",
  string: "varchar",
  binary: "varbinary",
  variant: "varchar",
  timestamp_ntz: "timestamp",
  interval: "bigint",
  void: "integer",
};

/** Returns the name of `type` in Trino, on which Athena is built. */
export function athenaType(type: DataType): string {
  switch (type.kind) {
    case "decimal":
      return `decimal(${type.precision},${type.scale})`;
    case "array":
      return `array(${athenaType(type.element)})`;
    case "map":
      return `map(${athenaType(type.key)}, ${athenaType(type.value)})`;
    case "struct":
      return `row(${type.fields.map((field) => `${athenaName(field.name)} ${athenaType(field.type)}`).join(", ")})`;
    default:
      return TYPE_NAMES[type.kind] ?? type.kind;
  }
}

/** Trino's own casts. Spark's are in casts.ts. */
export const trinoCast = (type: DataType, sql: string): Value => ({ type, sql: `CAST(${sql} AS ${athenaType(type)})` });
export const trinoTryCast = (type: DataType, sql: string): Value => ({
  type,
  sql: `TRY_CAST(${sql} AS ${athenaType(type)})`,
});
