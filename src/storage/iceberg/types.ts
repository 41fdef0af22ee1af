/** Converts between the plan's types and Iceberg's. */
import type { DataType } from "../../common/data-types";
import { quoteDuckName, toDuckType } from "../../common/quoting";
import type { IcebergField, IcebergType } from "./spec";

const TO_ICEBERG: Partial<Record<DataType["kind"], string>> = { tinyint: "int", smallint: "int", bigint: "long" };

/** The last three only come from other writers. */
const FROM_ICEBERG: Record<string, string> = {
  long: "bigint",
  timestamptz: "timestamp",
  uuid: "string",
  time: "string",
};

/** Assigns ids from `nextId` to all nested fields. */
export function toIcebergType(type: DataType, nextId = (): number => 0): IcebergType {
  switch (type.kind) {
    case "struct":
      return { type: "struct", fields: type.fields.map((field) => createField(field.name, field.type, nextId)) };
    case "array":
      return {
        type: "list",
        "element-id": nextId(),
        element: toIcebergType(type.element, nextId),
        "element-required": false,
      };
    case "map":
      return {
        type: "map",
        "key-id": nextId(),
        key: toIcebergType(type.key, nextId),
        "value-id": nextId(),
        value: toIcebergType(type.value, nextId),
        "value-required": false,
      };
    case "decimal":
      return `decimal(${type.precision}, ${type.scale})`;
    default:
      return TO_ICEBERG[type.kind] ?? type.kind;
  }
}

export function createField(name: string, type: DataType, nextId: () => number): IcebergField {
  return { id: nextId(), name, required: false, type: toIcebergType(type, nextId) };
}

export function toDataType(type: IcebergType): DataType {
  if (typeof type === "string") {
    const [, precision, scale] = /^decimal\((\d+), *(\d+)\)$/.exec(type) ?? [];
    if (precision) return { kind: "decimal", precision: Number(precision), scale: Number(scale) };
    return { kind: type.startsWith("fixed") ? "binary" : (FROM_ICEBERG[type] ?? type) } as DataType;
  }
  if (type.type === "list") return { kind: "array", element: toDataType(type.element) };
  if (type.type === "map") return { kind: "map", key: toDataType(type.key), value: toDataType(type.value) };
  const fields = type.fields.map((field) => ({ name: field.name.toLowerCase(), type: toDataType(field.type) }));
  return { kind: "struct", fields };
}

/** Returns the DuckDB type that is written as `type` in a Parquet file. */
export function toDuckDbType(type: IcebergType): string {
  if (typeof type === "string") return type === "timestamptz" ? "TIMESTAMPTZ" : toDuckType(toDataType(type));
  if (type.type === "list") return `${toDuckDbType(type.element)}[]`;
  if (type.type === "map") return `MAP(${toDuckDbType(type.key)}, ${toDuckDbType(type.value)})`;
  return `STRUCT(${type.fields.map((field) => `${quoteDuckName(field.name)} ${toDuckDbType(field.type)}`).join(", ")})`;
}

/** Returns the type to which `stored` can be promoted, without rewriting files, to represent `planned`. */
export function getPromotedType(stored: string, planned: DataType): string | undefined {
  const [from, target] = [toDataType(stored), toIcebergType(planned)];
  if (from.kind === "decimal" && planned.kind === "decimal") {
    if (from.scale !== planned.scale || from.precision > planned.precision) return undefined;
    return from.precision === planned.precision ? stored : String(target);
  }
  if (stored === target || (stored === "timestamptz" && target === "timestamp")) return stored;
  return (stored === "int" && target === "long") || (stored === "float" && target === "double") ? target : undefined;
}

/** Matches case-insensitively, as Spark does. */
export const findField = (fields: readonly IcebergField[], name: string): IcebergField | undefined =>
  fields.find((field) => field.name.toLowerCase() === name);
