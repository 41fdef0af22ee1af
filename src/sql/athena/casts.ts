/** Spark's ANSI casts, for the types that Athena can convert with the same result. */
import { containsKind, type DataType, formatType } from "../../common/data-types";
import { assertCastable } from "../casts";
import { JAVA_PADDING, PADDING } from "../casts/from-text";
import { throwUnsupported } from "../errors";
import { findWiderInterval, type IntervalType, UNIT_SIZES } from "../interval-types";
import { isDatetime, isFloating, isIntegral, isInterval, isNumeric, isSameType, isTimestamp } from "../types";
import { DOUBLE, STRING, type Value } from "../values";
import { trinoCast, trinoTryCast } from "./types";

const anchor = (pattern: string, padding = PADDING): string => String.raw`'(?s)\A${padding}${pattern}${padding}\z'`;
const extractGroup = ({ sql }: Value, pattern: string, padding?: string): string =>
  `regexp_extract(${sql}, ${anchor(pattern, padding)}, 1)`;

/** Returns a CASE that gives the result of the first pattern that the string matches, ignoring case. */
function matchPatterns({ sql }: Value, results: Record<string, string>): string {
  const branches = Object.entries(results).map(
    ([pattern, result]) => `WHEN regexp_like(${sql}, ${anchor(`(?i:${pattern})`)}) THEN ${result}`,
  );
  return `CASE ${branches.join(" ")} END`;
}

/** Returns SQL that is null for a malformed string, or undefined if the cast is unsupported. */
function parseString(text: Value, to: DataType): string | undefined {
  if (isIntegral(to)) return trinoTryCast(to, extractGroup(text, "([+-]?[0-9]+)")).sql;
  if (to.kind === "decimal") return trinoTryCast(to, extractGroup(text, "(.*?)", JAVA_PADDING)).sql;
  if (isFloating(to)) {
    const nonFinite = { nan: "nan()", "[+]?inf(inity)?": "infinity()", "-inf(inity)?": "-infinity()" };
    return trinoCast(to, `coalesce(${trinoTryCast(to, text.sql).sql}, ${matchPatterns(text, nonFinite)})`).sql;
  }
  if (to.kind === "boolean") return matchPatterns(text, { "t|true|y|yes|1": "true", "f|false|n|no|0": "false" });
  if (to.kind !== "date" || /^\s*[a-z]/i.test(String(text.constant ?? ""))) return undefined;
  const date = extractGroup(text, "([+-]?[0-9]{4,7}(?:-[0-9]{1,2}(?:-[0-9]{1,2}(?:[ T].*)?)?)?)");
  return trinoTryCast(to, `regexp_extract(${date} || '-1-1', '-?[0-9]+-[0-9]+-[0-9]+')`).sql;
}

function castFromString(text: Value, to: DataType, isTry: boolean): Value | undefined {
  if (to.kind === "binary") return { type: to, sql: `to_utf8(${text.sql})` };
  const isoLiteral = /^\d{4}-\d\d-\d\d( \d\d:\d\d(:\d\d(\.\d{1,3})?)?)?$/.exec(String(text.constant));
  if (isoLiteral && (isTimestamp(to) || (to.kind === "date" && !isoLiteral[1]))) {
    return (isTry ? trinoTryCast : trinoCast)(to, text.sql);
  }
  const parsed = parseString(text, to);
  if (parsed === undefined) return undefined;
  // This cast fails unless the string is null, and its error quotes the string.
  const error = trinoCast(to, `'malformed string (use try_cast): ' || ${text.sql}`);
  return { type: to, sql: isTry ? parsed : `coalesce(${parsed}, ${error.sql})` };
}

function castToString({ type, sql }: Value): Value | undefined {
  if (isTimestamp(type)) {
    return { type: STRING, sql: `rtrim(rtrim(CAST(CAST(${sql} AS timestamp) AS varchar), '0'), '.')` };
  }
  return isIntegral(type) || ["decimal", "boolean", "date"].includes(type.kind) ? trinoCast(STRING, sql) : undefined;
}

function castToNumber({ type, sql, constant }: Value, to: DataType, isTry: boolean): Value {
  const convert = isTry ? trinoTryCast : trinoCast;
  if (to.kind === "decimal" && isFloating(type)) {
    // Spark casts NaN and infinity to a null decimal, with no error.
    return convert(to, `if(is_finite(${sql}), ${type.kind === "float" ? trinoCast(DOUBLE, sql).sql : sql})`);
  }
  // Trino rounds where Spark truncates.
  const dropsFraction = isIntegral(to) && (isFloating(type) || type.kind === "decimal");
  return {
    ...convert(to, dropsFraction ? `truncate(${sql})` : sql),
    constant: isIntegral(type) && !isTry ? constant : undefined,
  };
}

function castFromInterval(sql: string, from: IntervalType, to: DataType, isTry: boolean): Value | undefined {
  if (isIntegral(to)) return (isTry ? trinoTryCast : trinoCast)(to, `${sql} / ${UNIT_SIZES[from.to]}`);
  return findWiderInterval(from, to)?.to === (isInterval(to) && to.to) ? { type: to, sql } : undefined;
}

function convertValue(value: Value, to: DataType, isTry: boolean): Value | undefined {
  const from = value.type;
  if (from.kind === "void") return { ...trinoCast(to, "NULL"), constant: null };
  if (from.kind === "string") return castFromString(value, to, isTry);
  if (to.kind === "string") return castToString(value);
  if (isInterval(from)) return castFromInterval(value.sql, from, to, isTry);
  if (isDatetime(from) && isDatetime(to)) return trinoCast(to, value.sql);
  if (isNumeric(from) && to.kind === "boolean") return { type: to, sql: `(${value.sql} <> 0)` };
  if (from.kind === "array" && to.kind === "array" && from.element.kind === "void") return trinoCast(to, value.sql);
  return (isNumeric(from) || from.kind === "boolean") && isNumeric(to) ? castToNumber(value, to, isTry) : undefined;
}

/** A malformed or out-of-range value is an error or, with `isTry`, null. */
export function cast(value: Value, to: DataType, isTry = false): Value {
  if (isSameType(value.type, to)) return value;
  assertCastable(value.type, to, isTry);
  if (containsKind(to, "variant")) throwUnsupported("the type variant", to);
  return (
    convertValue(value, to, isTry) ?? throwUnsupported(`casting ${formatType(value.type)} to ${formatType(to)}`, to)
  );
}
