/** schema_of_json, evaluated at compile time so that its result can be the schema of from_json. */
import type { DataType } from "../../../common/data-types";
import { quoteSparkName } from "../../../common/quoting";
import type { Call } from "../../function-definition";
import { throwUnsupported } from "../../errors";
import { findWiderType } from "../../types";
import { arrayType, BIGINT, BOOLEAN, DOUBLE, STRING, stringValue, type Value, VOID } from "../../values";
import { getLiteralString } from "../define";

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

/** Returns the common type of `a` and `b`, or string if there is none. */
function mergeTypes(a: DataType, b: DataType): DataType {
  if (a.kind === "array" && b.kind === "array") return arrayType(mergeTypes(a.element, b.element));
  if (a.kind !== "struct" || b.kind !== "struct") return findWiderType(a, b, false) ?? STRING;
  const all = [...a.fields, ...b.fields];
  const getFieldType = (name: string): DataType =>
    all.flatMap((field) => (field.name === name ? [field.type] : [])).reduce(mergeTypes);
  return {
    kind: "struct",
    fields: [...new Set(all.map(({ name }) => name))].map((name) => ({ name, type: getFieldType(name) })),
  };
}

function inferType(value: unknown): DataType {
  if (value === null || value === "") return VOID;
  if (Array.isArray(value)) return arrayType(value.map(inferType).reduce(mergeTypes, VOID));
  if (typeof value === "number") return Number.isInteger(value) ? BIGINT : DOUBLE;
  if (typeof value !== "object") return typeof value === "boolean" ? BOOLEAN : STRING;
  return { kind: "struct", fields: Object.entries(value).map(([name, member]) => ({ name, type: inferType(member) })) };
}

function formatSchema(type: DataType): string {
  if (type.kind === "array") return `ARRAY<${formatSchema(type.element)}>`;
  if (type.kind !== "struct") return type.kind === "void" ? "STRING" : type.kind.toUpperCase();
  const fields = type.fields.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const name = (text: string): string => (/^\w*[a-z_]\w*$/i.test(text) ? text : quoteSparkName(text));
  return `STRUCT<${fields.map((field) => `${name(field.name)}: ${formatSchema(field.type)}`).join(", ")}>`;
}

export function compileSchemaOfJson(call: Call): Value {
  const rejectSample = (): never =>
    throwUnsupported(
      { feature: "schema_of_json with options, or of this sample", hint: "Write the schema out." },
      STRING,
    );
  const sample = getLiteralString(call, 0, "the sample", STRING);
  if (call.args.length > 1 || /\{\s*\}|[:,[]\s*-?(\d{19}|0\d)/.test(sample)) rejectSample();
  // JSON.parse does not distinguish 1.0 from 1.
  const marked = sample.replace(STRING_OR_NUMBER, (token) => (/^-?\d+[.eE]/.test(token) ? "0.5" : token));
  try {
    return stringValue(formatSchema(inferType(JSON.parse(marked))));
  } catch {
    return rejectSample();
  }
}
