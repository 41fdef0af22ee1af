import type { DataType } from "../../common/data-types";
import { isFloating, isIntegral } from "../types";
import {
  BIGINT,
  DATE,
  DOUBLE,
  evaluateOnce,
  buildUnsupportedSql,
  STRING,
  TIMESTAMP,
  castSql,
  type Value,
} from "../values";
import { PADDING, withRegexGroups } from "./from-text";
import { numberToNumber } from "./numbers";

const toDigitGlob = (template: string): string => template.replaceAll("9", "[0-9]");
const parseGroup = (group: string, fallback = "NULL"): string => `coalesce(TRY_CAST(${group} AS BIGINT), ${fallback})`;

const buildDate = ({ year, month, day }: Record<"year" | "month" | "day", string>): string =>
  `try(make_date(${parseGroup(year)}, ${parseGroup(month, "1")}, ${parseGroup(day, "1")}))`;

/** A valid date in the form yyyy-MM-dd needs only DuckDB's cast, which keeps filters on it simple. */
export const isIsoDateLiteral = ({ constant }: Value): boolean =>
  typeof constant === "string" &&
  new Date(constant).toJSON() === `${constant}T00:00:00.000Z` &&
  /^[1-9]/.test(constant);

export function textToDate(value: Value): Value {
  if (isIsoDateLiteral(value)) return { type: DATE, sql: `TRY_CAST(${value.sql} AS DATE)` };
  const pattern = String.raw`${PADDING}([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T].*)?)?)?${PADDING}`;
  return evaluateOnce(DATE, [value], (text) => {
    const general = withRegexGroups(DATE, text, pattern, ["year", "month", "day"], buildDate);
    return `CASE WHEN ${text.sql} GLOB '${toDigitGlob("9999-99-99")}' THEN TRY_CAST(${text.sql} AS DATE) WHEN ${text.sql} GLOB '${toDigitGlob("9999-99-99[ T]*")}' THEN TRY_CAST(left(${text.sql}, 10) AS DATE) ELSE ${general} END`;
  });
}

/** The seconds east of UTC; null where the text is no zone. */
function buildZoneOffset(zone: string): string {
  const offsetPattern = String.raw`(\d\d?)(?::(\d\d?))?|(\d\d)(\d\d)(\d\d)?|(\d\d?):(\d\d):(\d\d)`;
  const pattern = String.raw`${PADDING}(?:(Z|UTC|GMT|UT)|(?:UTC|GMT|UT)?([+-])(?:${offsetPattern}))`;
  const names = ["utc", "sign", "h1", "m1", "h2", "m2", "s2", "h3", "m3", "s3"] as const;
  return withRegexGroups(BIGINT, { type: STRING, sql: zone }, pattern, [...names], (g) => {
    const hours = parseGroup(`${g.h1} || ${g.h2} || ${g.h3}`);
    const minutes = parseGroup(`${g.m1} || ${g.m2} || ${g.m3}`, "0");
    const seconds = parseGroup(`${g.s2} || ${g.s3}`, "0");
    const total = `(${hours} * 3600 + ${minutes} * 60 + ${seconds})`;
    const isRegion = `regexp_full_match(${zone}, '${PADDING}[A-Z][\\w/+-]{2,}|${PADDING}(GB|NZ)')`;
    return [
      `CASE WHEN ${zone} = '' OR ${g.utc} <> '' THEN 0`,
      `WHEN ${total} <= 18 * 3600 AND ${minutes} < 60 AND ${seconds} < 60 THEN CAST(${g.sign} || '1' AS BIGINT) * ${total}`,
      `WHEN ${g.sign} = '' AND ${isRegion} THEN ${buildUnsupportedSql("casting text with a named time zone to a timestamp")} END`,
    ].join(" ");
  });
}

/** A timestamp_ntz ignores a zone, though it must be one. */
function parseAnyTimestamp(text: Value, to: DataType): string {
  const time = String.raw`(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?(\D.*?)??)?)?`;
  const pattern = String.raw`${PADDING}([+-]?\d{4,6})(?:-(\d\d?)(?:-(\d\d?)(?:[ T]${time})?)?)?${PADDING}`;
  const names = ["year", "month", "day", "hour", "minute", "second", "fraction", "zone"] as const;
  return withRegexGroups(TIMESTAMP, text, pattern, [...names], (g) => {
    const [hour, minute, second] = [g.hour, g.minute, g.second].map((group) => parseGroup(group, "0"));
    const seconds = `${hour} * 3600 + ${minute} * 60 + ${second} - ${buildZoneOffset(g.zone)}${to.kind === "timestamp" ? "" : " * 0"}`;
    const micros = `(${seconds}) * 1000000 + ${parseGroup(`rpad(${g.fraction}, 6, '0')`)}`;
    const midnight = `TRY_CAST(${buildDate(g)} AS TIMESTAMP)`;
    return `CASE WHEN ${hour} < 24 AND ${minute} < 60 AND ${second} < 60 THEN ${midnight} + to_microseconds(${micros}) END`;
  });
}

export function textToTimestamp(value: Value, to: DataType): Value {
  if (isIsoDateLiteral(value)) return { type: to, sql: `TRY_CAST(${value.sql} AS TIMESTAMP)` };
  const plain = String.raw`\d{4}-\d\d-\d\d([ T]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6})?Z?)?`;
  const timeAlone = String.raw`T\d\d?${PADDING}|(T|${PADDING})([01]?\d|2[0-3]):[0-5]?\d(:[0-5]?\d(\D.*)?)?${PADDING}`;
  return evaluateOnce(to, [value], (text) =>
    [
      `CASE WHEN regexp_full_match(${text.sql}, '${plain}') THEN TRY_CAST(${text.sql} AS TIMESTAMP)`,
      `WHEN regexp_full_match(${text.sql}, '${timeAlone}') THEN ${to.kind === "timestamp" ? buildUnsupportedSql("casting a time without a date to a timestamp") : "NULL"}`,
      `ELSE ${parseAnyTimestamp(text, to)} END`,
    ].join(" "),
  );
}

/** Seconds since 1970. */
export function timestampToNumber(value: Value, to: DataType): Value {
  const seconds: Value = isIntegral(to)
    ? { type: BIGINT, sql: `(epoch_us(date_trunc('second', ${value.sql})) // 1000000)` }
    : { type: DOUBLE, sql: `(epoch_us(${value.sql}) / 1e6)` };
  return seconds.type.kind === to.kind ? seconds : numberToNumber(seconds, to);
}

/** From seconds since 1970. */
export function numberToTimestamp(value: Value): Value {
  const fromMicros = (micros: string): string => `make_timestamp(${castSql(BIGINT, micros).sql})`;
  return evaluateOnce(TIMESTAMP, [value], ({ type, sql }) => {
    const exact = type.kind === "decimal" ? `CAST(${sql} AS DECIMAL(38,${type.scale}))` : `CAST(${sql} AS BIGINT)`;
    const micros = `trunc(${isFloating(type) ? `CAST(${sql} AS DOUBLE)` : exact} * 1000000)`;
    const outOfRange = buildUnsupportedSql("timestamps more than 290,000 years from 1970");
    return `CASE WHEN abs(CAST(${sql} AS DOUBLE)) < 9.2e12 THEN ${fromMicros(micros)} WHEN isfinite(CAST(${sql} AS DOUBLE)) THEN ${outOfRange} END`;
  });
}
