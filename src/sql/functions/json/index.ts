import { throwTypeMismatch } from "../../coercion";
import type { Call, Generated } from "../../function-definition";
import { arrayType, getStructFields, INT, STRING, structValue, castSql, type Value } from "../../values";
import {
  type FunctionEntry,
  type FunctionGroup,
  defineGenerator,
  VARIADIC,
  defineScalar,
  defineTyped,
  withInputKinds,
} from "../define";
import { bindSql, when } from "../sql-builders";
import { jsonToString, normalizeJson, withMembers } from "./documents";
import { compileFromJson } from "./from-json";
import { compileGetJsonObject } from "./paths";
import { compileSchemaOfJson } from "./schema-of";
import { compileToJson } from "./to-json";

const JSON_NOTE = "See [JSON](#json-documents).";

const parseDocument = (text: string): string => normalizeJson(text, { withSchema: false });

function defineContainerFunction(kind: string, result: Value["type"], duckFunction: string): FunctionEntry {
  const read = (text: string): string =>
    bindSql(parseDocument(text), (json) => when(`json_type(${json}) = '${kind}'`, `${duckFunction}(${json})`));
  return withInputKinds(["string"], defineTyped([STRING], result, read, JSON_NOTE));
}

function compileJsonTuple(call: Call): Generated {
  const names = call.args.slice(1);
  call.args.forEach((value) => value.type.kind === "string" || throwTypeMismatch(value, "a string"));
  const buildRow = (member: (name: string) => string): Value =>
    structValue(
      names.map((name, i) => ({
        name: `c${i}`,
        value: castSql(
          STRING,
          bindSql(member(name.sql), (json) => when(`${json} <> 'null'`, jsonToString(json))),
        ),
      })),
    );
  const sql = bindSql(parseDocument(call.arg(0).sql), (json) => withMembers(json, (member) => buildRow(member).sql));
  return { rows: { type: arrayType(buildRow(String).type), sql: `[${sql}]` }, columns: getStructFields };
}

export const JSON_FUNCTIONS: FunctionGroup = {
  get_json_object: defineScalar(
    2,
    compileGetJsonObject,
    `${JSON_NOTE} The path is a literal of names, positions and at most one \`[*]\`. Of two members with one name, only ` +
      "the first is looked at.",
  ),
  json_tuple: defineGenerator([2, VARIADIC], compileJsonTuple, JSON_NOTE),
  json_array_length: defineContainerFunction("ARRAY", INT, "json_array_length"),
  json_object_keys: defineContainerFunction("OBJECT", arrayType(STRING), "json_keys"),
  from_json: defineScalar(
    [2, 3],
    compileFromJson,
    `${JSON_NOTE} A literal schema without binary, intervals or \`_corrupt_record\`. Fails on NaN, an element of the wrong type in a map ` +
      "or a struct's array, a date that has no format and is not in ISO form, and a decimal of over 15 digits.",
  ),
  to_json: defineScalar([1, 2], compileToJson, `${JSON_NOTE} The keys of a map are strings or integers.`),
  schema_of_json: defineScalar([1, 2], compileSchemaOfJson, "No options, empty object or integer of over 18 digits."),
};
