/** from_json. A member of the wrong type is null or, in FAILFAST mode, an error. */
import { containsKind, type DataType, formatType, hasCollation } from "../../../common/data-types";
import { tryCast } from "../../casts";
import { tryCastSql } from "../../casts/numbers";
import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { AnalysisError, throwAnalysisError, throwUnsupported } from "../../errors";
import { parseDataType } from "../../parser/data-types";
import { TokenStream } from "../../parser/tokens";
import { isFloating, isIntegral, isNested } from "../../types";
import { nullValue, buildErrorSql, buildUnsupportedSql, STRING, structValue, castSql, type Value } from "../../values";
import { getLiteralString, requireKind } from "../define";
import { filterList, buildCase, bindSql, matchesRegex, quoteString, mapList, rejectWhen, when } from "../sql-builders";
import { parseTime } from "../datetime/patterns/parser";
import { jsonToString, normalizeJson, unquoteJson, withMembers } from "./documents";
import { type JsonOptions, getJsonOptions } from "./options";

type Branch = readonly [condition: string, result: string];

interface Schema extends JsonOptions {
  result: DataType;
  failFast: boolean;
}

const MALFORMED = buildErrorSql("A document is malformed or does not match the schema, and the mode is FAILFAST.");

const buildIsoRegex = ({ kind }: DataType): string => {
  const zone = kind === "timestamp_ntz" ? "" : String.raw`(Z|[+-]\d\d:\d\d)?`;
  return String.raw`^"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?${zone})?)?"$`;
};

function parseSchema(schema: string): DataType {
  try {
    const tokens = new TokenStream(/^\s*(array|map|struct)\s*</i.test(schema) ? schema : `struct<${schema}>`);
    const type = parseDataType(tokens, (syntax) => throwUnsupported(syntax));
    if (hasCollation(type)) throwUnsupported({ feature: "a collation in a schema", hint: "Cast the result." });
    return tokens.next().kind === "end" ? type : throwAnalysisError("Unexpected text after the type.");
  } catch (error) {
    throw error instanceof AnalysisError ? new AnalysisError(`"${schema}" is not a schema. ${error.message}`) : error;
  }
}

function buildNumberBranches(json: string, type: DataType): Branch[] {
  if (isIntegral(type)) return [[matchesRegex(json, "^-?\\d+$"), tryCastSql(type, json).sql]];
  const fromText = (sql: string): string => tryCast({ type: STRING, sql }, type).sql;
  const number = matchesRegex(json, "^-?\\d");
  if (isFloating(type)) {
    return [
      [number, fromText(json)],
      [
        matchesRegex(json, '^"(NaN|[+-]?Infinity|[+-]INF)"$'),
        fromText(`replace(${unquoteJson(json)}, 'INF', 'Infinity')`),
      ],
    ];
  }
  const tooLong = `contains(${json}, '.') AND length(trim(replace(${json}, '.', ''), '-0')) > 15`;
  const digits = when(
    number,
    rejectWhen(tooLong, "a decimal of over 15 digits in from_json", json),
    `replace(${unquoteJson(json)}, ',', '')`,
  );
  return [[`${number} OR ${matchesRegex(json, '^"[-+\\d.,eE]+"$')}`, fromText(digits)]];
}

function buildTimeBranches(json: string, type: DataType, schema: Schema): Branch[] {
  const seconds: Branch[] = [[matchesRegex(json, "^-?\\d+$"), `make_timestamp(CAST(${json} AS BIGINT) * 1000000)`]];
  const pattern = type.kind === "date" ? schema.dateFormat : type.kind === "timestamp" && schema.timestampFormat;
  const texts: Branch[] = pattern
    ? [[`starts_with(${json}, '"')`, castSql(type, parseTime(unquoteJson(json), pattern, schema.result)).sql]]
    : [
        [matchesRegex(json, buildIsoRegex(type)), tryCast({ type: STRING, sql: unquoteJson(json) }, type).sql],
        [matchesRegex(json, '^".*\\d'), buildUnsupportedSql("a date in from_json that is not in ISO form")],
      ];
  return [...texts, ...(type.kind === "timestamp" ? seconds : [])];
}

/** Returns a CASE branch for each kind of JSON value that converts to `type`. */
function buildBranches(json: string, type: DataType, schema: Schema): Branch[] {
  const isObject = `starts_with(${json}, '{')`;
  const items = (path: string, of: DataType): string =>
    mapList(`CAST(json_extract(${json}, '${path}') AS VARCHAR[])`, (item) => readItem(item, of, schema));
  switch (type.kind) {
    case "string":
      return [[`${json} <> 'null'`, jsonToString(json)]];
    case "boolean":
      return [[`${json} IN ('true', 'false')`, `${json} = 'true'`]];
    case "date":
    case "timestamp":
    case "timestamp_ntz":
      return buildTimeBranches(json, type, schema);
    case "array":
      return [
        [
          `starts_with(${json}, '[')`,
          schema.failFast || containsKind(schema.result, "struct")
            ? items("$[*]", type.element)
            : readArrayStrictly(json, type.element, schema),
        ],
      ];
    case "map":
      if (type.key.kind !== "string") throwAnalysisError("The keys of a map in JSON are strings.");
      return [[isObject, `map(json_keys(${json}), ${items("$.*", type.value)})`]];
    case "struct":
      return [
        [
          isObject,
          withMembers(
            json,
            (member) =>
              structValue(
                type.fields.map(({ name, type }) => ({
                  name,
                  value: castSql(
                    type,
                    bindSql(member(quoteString(name)), (item) =>
                      schema.failFast ? readItem(item, type, schema) : buildCase(buildBranches(item, type, schema)),
                    ),
                  ),
                })),
              ).sql,
          ),
        ],
      ];
    case "interval":
    case "binary":
    case "void":
      return throwUnsupported(
        { feature: `${formatType(type)} in the schema of from_json`, hint: "Read it as a string, and cast that." },
        schema.result,
      );
    default:
      return buildNumberBranches(json, type);
  }
}

/** Outside a struct, one element of the wrong type makes the result null. */
function readArrayStrictly(json: string, element: DataType, schema: Schema): string {
  return bindSql(`CAST(json_extract(${json}, '$[*]') AS VARCHAR[])`, (items) =>
    bindSql(
      mapList(items, (item) => castSql(element, buildCase(buildBranches(item, element, schema))).sql),
      (values) => when(`list_count(${values}) = len(${filterList(items, (item) => `${item} <> 'null'`)})`, values),
    ),
  );
}

/** After an element of the wrong type, Spark drops the array and its parser may lose its position. */
function readItem(json: string, type: DataType, schema: Schema): string {
  return bindSql(castSql(type, buildCase(buildBranches(json, type, schema))).sql, (value) =>
    when(
      `${value} IS NULL AND ${json} <> 'null'`,
      schema.failFast
        ? MALFORMED
        : buildUnsupportedSql("from_json of an array or a map with an element of the wrong type"),
      value,
    ),
  );
}

function getSchema(call: Call): Schema {
  const type = parseSchema(getLiteralString(call, 1, "the schema"));
  if (!isNested(type)) throwAnalysisError("The schema must be of a struct, an array or a map.");
  const { mode = "PERMISSIVE", ...options } = getJsonOptions(call, 2, type);
  if (/^dropmalformed$/i.test(mode)) throwAnalysisError(`Expected the mode PERMISSIVE or FAILFAST, but got ${mode}.`);
  if (type.kind === "struct" && type.fields.some(({ name }) => name === "_corrupt_record")) {
    throwUnsupported(
      { feature: "_corrupt_record in the schema of from_json", hint: "Test the other fields for null." },
      type,
    );
  }
  return { ...options, result: type, failFast: /^failfast$/i.test(mode) };
}

export function compileFromJson(call: Call): Value {
  const schema = getSchema(call);
  const type = schema.result;
  const read = (text: string): string => {
    const value = bindSql(`CAST(json(${normalizeJson(text, { withSchema: true })}) AS VARCHAR)`, (json) => {
      if (type.kind !== "array" || type.element.kind !== "struct") return buildCase(buildBranches(json, type, schema));
      const wrapped = when(`starts_with(${json}, '{')`, `'[' || ${json} || ']'`, json);
      return bindSql(wrapped, (list) => buildCase(buildBranches(list, type, schema)));
    });
    const isNonBlank = matchesRegex(text, "[^ \\t\\r\\n]");
    if (schema.failFast)
      return when(
        isNonBlank,
        bindSql(value, (bound) => when(`${bound} IS NULL`, MALFORMED, bound)),
      );
    if (type.kind !== "struct") return value;
    // Any non-blank text returns a struct, even if all fields are null.
    const nulls = structValue(type.fields.map(({ name, type }) => ({ name, value: nullValue(type) })));
    return when(isNonBlank, `coalesce(${value}, ${nulls.sql})`);
  };
  return castSql(type, bindSql(coerce(requireKind(call.arg(0), "string"), STRING).sql, read));
}
