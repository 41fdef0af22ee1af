/**
 * Athena returns every value as text, in which `[a, b]` may be one string or two. A nested column is therefore
 * selected as JSON arrays of such strings, and all values are converted to the form that a local query returns.
 */
import type { Json } from "@duckdb/node-api";
import type { DataType } from "../../common/data-types";

const isNested = ({ kind }: DataType): boolean => kind === "array" || kind === "map" || kind === "struct";

/** Returns the Trino expression to select for a column. */
export function buildTextExpression(sql: string, type: DataType): string {
  if (type.kind === "binary") return `to_hex(${sql})`;
  return isNested(type) ? `json_format(transform(ARRAY[${sql}], v0 -> ${buildJsonExpression("v0", type, 1)})[1])` : sql;
}

function buildJsonExpression(sql: string, type: DataType, depth: number): string {
  const item = `v${depth}`;
  const buildNested = (value: string, itemType: DataType): string => buildJsonExpression(value, itemType, depth + 1);
  const buildTuple = (row: string, types: DataType[]): string =>
    `CAST(ARRAY[${types.map((itemType, index) => buildNested(`${row}[${index + 1}]`, itemType)).join(", ")}] AS JSON)`;
  switch (type.kind) {
    case "array":
      return `CAST(transform(${sql}, ${item} -> ${buildNested(item, type.element)}) AS JSON)`;
    case "map":
      return `CAST(transform(map_entries(${sql}), ${item} -> ${buildTuple(item, [type.key, type.value])}) AS JSON)`;
    case "struct": {
      const fieldTypes = type.fields.map((field) => field.type);
      return `IF(${sql} IS NOT NULL, ${buildTuple(sql, fieldTypes)})`;
    }
    default:
      return `CAST(CAST(${buildTextExpression(sql, type)} AS varchar) AS JSON)`;
  }
}

/** Athena omits the text of a null. */
export function parseTextValue(text: string | undefined, type: DataType): Json {
  if (text === undefined) return null;
  return decodeValue(isNested(type) ? JSON.parse(text) : text, type);
}

type EncodedValue = string | null | EncodedValue[];

function decodeValue(value: EncodedValue | undefined, type: DataType): Json {
  if (value === null || value === undefined) return null;
  if (typeof value === "string") return parseScalar(value, type);
  if (type.kind === "array") return value.map((item) => decodeValue(item, type.element));
  if (type.kind === "struct") {
    return Object.fromEntries(type.fields.map((field, index) => [field.name, decodeValue(value[index], field.type)]));
  }
  if (type.kind !== "map") throw new Error(`Athena returned a list for a value of the type ${type.kind}.`);
  return Object.fromEntries(
    (value as EncodedValue[][]).map(([encoded, item]) => {
      const key = decodeValue(encoded, type.key);
      return [typeof key === "string" ? key : JSON.stringify(key), decodeValue(item, type.value)];
    }),
  );
}

function parseScalar(text: string, { kind }: DataType): Json {
  switch (kind) {
    case "boolean":
      return text === "true";
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
      return Number.isSafeInteger(Number(text)) ? Number(text) : text;
    case "float":
    case "double":
      return Number.isFinite(Number(text)) ? Number(text) : text;
    case "timestamp":
    case "timestamp_ntz":
      return `${text.replace(" ", "T").replace(/\.0*$|(\.\d*[1-9])0*$/, "$1")}Z`;
    case "binary":
      return text.replace(/../g, (hex) => {
        const character = String.fromCharCode(Number.parseInt(hex, 16));
        return /[ !#-&(-~]/.test(character) ? character : `\\x${hex}`;
      });
    default:
      return text;
  }
}
