/**
 * A variant is held as JSON text with sorted keys, in which each string starts with `s` and each number is a string
 * that starts with `n`. DuckDB's JSON functions would otherwise round the numbers to doubles.
 */
import { type DataType, formatType } from "../../common/data-types";
import { throwUnsupported } from "../errors";
import { bindSql, buildCase, joinList, mapList, quoteString, when } from "../functions/sql-builders";
import { buildRaiseSql } from "../runtime-errors";
import { isIntegral, isNumeric } from "../types";
import { BOOLEAN, castSql, decimalType, DOUBLE, STRING, structValue, type Value, VARIANT } from "../values";

type Converter = (value: Value, to: DataType) => Value;

export const rewriteJsonTokens = (json: string, rewrite: (token: string) => string): string =>
  joinList(mapList(String.raw`regexp_extract_all(${json}, '(?s)"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*|[^"\d-]+')`, rewrite));

/** Returns the JSON text that Spark writes for `variant`. */
export function variantToJson(variant: string): string {
  const removeTag = (token: string): string =>
    buildCase(
      [
        [`${token} ^@ '"s'`, `'"' || ${token}[3:]`],
        [`${token} ^@ '"n'`, `${token}[3:-2]`],
      ],
      token,
    );
  return bindSql(variant, (json) => when(`${json} IS NOT NULL`, rewriteJsonTokens(json, removeTag)));
}

/** Spark prints a decimal in a variant without trailing zeros. */
export const tagDecimal = (text: string): string =>
  String.raw`'"n' || regexp_replace(regexp_replace(${text}, '\.0+$|(\.\d*[1-9])0+$', '\1'), '^-0$', '0') || '"'`;

export const getVariantField = (variant: string, name: string): string =>
  `CAST(json_extract(${variant}, ${quoteString(`/s${name.replaceAll("~", "~0").replaceAll("/", "~1")}`)}) AS VARCHAR)`;

/** These return the keys and the values of an object, and the elements of an array. */
export const listVariantKeys = (variant: string): string => mapList(`json_keys(${variant})`, (key) => `${key}[2:]`);
export const listVariantValues = (variant: string): string => `CAST(json_extract(${variant}, '$.*') AS VARCHAR[])`;
export const listVariantElements = (variant: string): string => `CAST(json_extract(${variant}, '$[*]') AS VARCHAR[])`;

export function toVariant(value: Value, cast: Converter): Value {
  const { type, sql } = value;
  if (type.kind === "string") return castSql(VARIANT, `to_json('s' || ${sql})`);
  if (type.kind === "boolean") return castSql(VARIANT, sql);
  if (isIntegral(type) || type.kind === "decimal") return castSql(VARIANT, tagDecimal(cast(value, STRING).sql));
  return throwUnsupported(
    { feature: `casting ${formatType(type)} to variant`, hint: "Use parse_json of to_json." },
    VARIANT,
  );
}

/** Returns null where `text`, a number as Spark prints it, cannot be cast. */
function convertNumber(text: Value, to: DataType, tryCast: Converter): string {
  if (to.kind === "timestamp") return tryCast(tryCast(text, decimalType(38, 18)), to).sql;
  if (to.kind === "boolean") return tryCast(castSql(DOUBLE, text.sql), to).sql;
  if (!isIntegral(to)) return isNumeric(to) || to.kind === "string" ? tryCast(text, to).sql : "NULL";
  const integerPart = { type: STRING, sql: `split_part(${text.sql}, '.', 1)` };
  return when(`contains(${text.sql}, 'E')`, tryCast(castSql(DOUBLE, text.sql), to).sql, tryCast(integerPart, to).sql);
}

function convertScalar(json: string, to: DataType, tryCast: Converter): string {
  const acceptsBoolean = isNumeric(to) || to.kind === "boolean";
  const readPayload = (convert: (text: Value) => string): string =>
    bindSql(`json_extract_string(${json}, '$')[2:]`, (sql) => convert({ type: STRING, sql }));
  return buildCase([
    [`${json} ^@ '"s'`, readPayload((text) => tryCast(text, to).sql)],
    [`${json} ^@ '"n'`, readPayload((text) => convertNumber(text, to, tryCast))],
    acceptsBoolean
      ? [`${json} IN ('true', 'false')`, tryCast({ type: BOOLEAN, sql: `(${json} = 'true')` }, to).sql]
      : [`${json} <> 'null'`, to.kind === "string" ? variantToJson(json) : "NULL"],
  ]);
}

/** Converts `variant` to `to`. A JSON null becomes null. Anything else that does not fit is an error unless `isTry`. */
export function fromVariant(variant: string, to: DataType, isTry: boolean, tryCast: Converter): Value {
  if (to.kind === "variant") return { type: to, sql: variant };
  const convertEach = (list: string, type: DataType): string =>
    mapList(list, (each) => fromVariant(each, type, isTry, tryCast).sql);
  const convert = (json: string): string => {
    if (to.kind === "array") return when(`${json} ^@ '['`, convertEach(listVariantElements(json), to.element));
    if (to.kind === "map")
      return when(`${json} ^@ '{'`, `map(${listVariantKeys(json)}, ${convertEach(listVariantValues(json), to.value)})`);
    if (to.kind !== "struct") return convertScalar(json, to, tryCast);
    const fields = to.fields.map(({ name, type }) => ({
      name,
      value: fromVariant(getVariantField(json, name), type, isTry, tryCast),
    }));
    return when(`${json} ^@ '{'`, structValue(fields).sql);
  };
  const convertOrRaise = (json: string): string => {
    const error = buildRaiseSql(
      `The variant {} cannot be cast to ${formatType(to)}.`,
      [variantToJson(json)],
      "try_variant_get",
    );
    return when(`${json} <> 'null'`, `coalesce(${convert(json)}, ${error})`);
  };
  return castSql(to, bindSql(variant, isTry ? convert : convertOrRaise));
}
