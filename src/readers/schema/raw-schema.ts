/** The structure that files have, before any name or type is chosen. */
import { type DataType, formatType, MAX_DECIMAL_PRECISION } from "../../common/data-types";
import { normalizeSpelling } from "../../common/safe-names";
import { MAX_COLUMNS } from "../limits";

/** `text` is a CSV value, which may represent any type. `string` is a JSON or Parquet string. */
export type ScalarKind = "empty" | "text" | "string" | "number" | "boolean" | "mixed";

export interface ObjectSchema {
  kind: "object";
  fields: Map<string, RawSchema>;
  /** Spellings that two keys of one object share, such as `id` and `ID`: those keys are different fields. */
  ambiguousSpellings: Set<string>;
}

export type RawSchema =
  | { kind: ScalarKind }
  | { kind: "stored"; type: DataType }
  | { kind: "array"; element: RawSchema }
  | { kind: "map"; keyType: string; value: RawSchema }
  | ObjectSchema;

export const EMPTY: RawSchema = { kind: "empty" };

export function createObjectSchema(entries: [string, RawSchema][]): ObjectSchema {
  const seen = new Set<string>();
  const spellings = entries.map(([key]) => normalizeSpelling(key));
  const ambiguousSpellings = new Set(spellings.filter((spelling) => seen.has(spelling) || !seen.add(spelling)));
  return { kind: "object", fields: new Map(entries), ambiguousSpellings };
}

/** Returns a schema that covers both. It may modify and return `target`, so that merging many is linear. */
export function mergeSchemas(target: RawSchema, other: RawSchema): RawSchema {
  if (other.kind === "empty") return target;
  if (target.kind === "empty") return structuredClone(other);
  if (target.kind === "object" && other.kind === "object") return mergeObjects(target, other);
  if (target.kind === "array" && other.kind === "array")
    return { ...target, element: mergeSchemas(target.element, other.element) };
  if (target.kind === "stored" && other.kind === "stored") return widenTypes(target.type, other.type);
  if (target.kind === "map" || other.kind === "map") {
    const keyTypes = new Set([target, other].map((schema) => (schema.kind === "map" ? schema.keyType : "string")));
    const [first, second] = [mergeValueSchemas(target), mergeValueSchemas(other)];
    const [keyType = "string"] = keyTypes.size === 1 ? keyTypes : [];
    if (first && second) return { kind: "map", keyType, value: mergeSchemas(first, second) };
  }
  return target.kind === other.kind ? target : { kind: "mixed" };
}

function mergeObjects(target: ObjectSchema, other: ObjectSchema): RawSchema {
  for (const [key, schema] of other.fields)
    target.fields.set(key, mergeSchemas(target.fields.get(key) ?? EMPTY, schema));
  for (const spelling of other.ambiguousSpellings) target.ambiguousSpellings.add(spelling);
  // Keys that are ids would otherwise exhaust the memory.
  return target.fields.size > MAX_COLUMNS
    ? { kind: "map", keyType: "string", value: mergeValueSchemas(target) ?? EMPTY }
    : target;
}

/** Returns the merged schema of the values of an object or a map. */
export function mergeValueSchemas(schema: RawSchema): RawSchema | undefined {
  if (schema.kind === "map") return schema.value;
  return schema.kind === "object" ? [...schema.fields.values()].reduce(mergeSchemas, EMPTY) : undefined;
}

const INTEGER_DIGITS: Partial<Record<DataType["kind"], number>> = { tinyint: 3, smallint: 5, int: 10, bigint: 19 };

function getDigits(type: DataType): { whole: number; scale: number } | undefined {
  if (type.kind === "decimal") return { whole: type.precision - type.scale, scale: type.scale };
  const whole = INTEGER_DIGITS[type.kind];
  return whole === undefined ? undefined : { whole, scale: 0 };
}

/** Returns a type that represents the values of both, for Parquet files whose schemas differ. */
function widenTypes(a: DataType, b: DataType): RawSchema {
  const stored = (type: DataType): RawSchema => ({ kind: "stored", type });
  if (formatType(a) === formatType(b)) return stored(a);
  const [first, second] = [getDigits(a), getDigits(b)];
  if (first && second) {
    if (a.kind !== "decimal" && b.kind !== "decimal") return stored(first.whole > second.whole ? a : b);
    const scale = Math.max(first.scale, second.scale);
    const precision = Math.max(first.whole, second.whole) + scale;
    return precision > MAX_DECIMAL_PRECISION ? { kind: "mixed" } : stored({ kind: "decimal", precision, scale });
  }
  const areAmong = (...kinds: string[]): boolean => kinds.includes(a.kind) && kinds.includes(b.kind);
  if (areAmong("tinyint", "smallint", "int", "float", "double")) return stored({ kind: "double" });
  if (areAmong("date", "timestamp")) return stored({ kind: "timestamp" });
  // For example bigint and double: the lossless type depends on the values.
  const isNumber = (type: DataType): boolean =>
    getDigits(type) !== undefined || ["float", "double"].includes(type.kind);
  return { kind: isNumber(a) && isNumber(b) ? "number" : "mixed" };
}
