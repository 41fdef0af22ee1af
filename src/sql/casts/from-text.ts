/**
 * Text to numbers and booleans. DuckDB's own casts accept other forms than Spark's, so they serve only for the plainest
 * text, which a cheap GLOB recognises; the rest goes through a regular expression.
 */
import type { DataType } from "../../common/data-types";
import { quoteDuckString, toDuckType } from "../../common/quoting";
import { type DecimalType, isIntegral } from "../types";
import { bindValue, BOOLEAN, INT, evaluateOnce, buildUnsupportedSql, STRING, type Value } from "../values";

/** The characters that Spark trims before parsing an integer, a boolean or a date. */
export const PADDING = String.raw`[\x00-\x20\x7f]*`;
/** The characters that Java trims before parsing any other number. */
export const JAVA_PADDING = String.raw`[\x00-\x20]*`;

/** Passes `body` the SQL of each group of the pattern, which is empty where the text does not match. */
export function withRegexGroups<const Name extends string>(
  type: DataType,
  text: Value,
  pattern: string,
  names: Name[],
  body: (groups: Record<Name, string>) => string,
): string {
  const sql = `regexp_extract(${text.sql}, ${quoteDuckString(`(?s)^${pattern}$`)}, [${names.map(quoteDuckString).join(", ")}])`;
  return bindValue({ type: STRING, sql }, (match) => {
    const groups = Object.fromEntries(names.map((name) => [name, `${match.sql}[${quoteDuckString(name)}]`]));
    return { type, sql: body(groups as Record<Name, string>) };
  }).sql;
}

const extractTrimmed = (text: Value, pattern: string, padding: string): string =>
  `regexp_extract(${text.sql}, '^${padding}${pattern}${padding}$', 1)`;

function textToIntegral(value: Value, to: DataType): Value {
  return evaluateOnce(to, [value], (text) => {
    const digits = extractTrimmed(text, String.raw`([+-]?\d+)`, PADDING);
    return `TRY_CAST(CASE WHEN ${text.sql} GLOB '*[!0-9]*' THEN ${digits} ELSE ${text.sql} END AS ${toDuckType(to)})`;
  });
}

const hasNonDigits = (text: Value): string => `${text.sql} GLOB '*[!-.0-9]*'`;

function textToFloating(value: Value, to: DataType): Value {
  return evaluateOnce(to, [value], (text) => {
    const finite = extractTrimmed(text, String.raw`([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)[dDfF]?`, JAVA_PADDING);
    const special = extractTrimmed(text, "([+-]NaN|(?i:nan|[+-]?inf(?:inity)?))", JAVA_PADDING);
    const hexadecimal = `regexp_matches(${text.sql}, '(?i)^${JAVA_PADDING}[+-]?0x[0-9a-f.]+p[+-]?\\d')`;
    const generalForm = `CASE WHEN ${hexadecimal} THEN ${buildUnsupportedSql("casting hexadecimal text to a fraction")} ELSE ${finite} || ${special} END`;
    return `TRY_CAST(CASE WHEN ${hasNonDigits(text)} THEN ${generalForm} ELSE ${text.sql} END AS ${toDuckType(to)})`;
  });
}

/** With a larger exponent, a number is too large or too small for any decimal. */
const MAX_EXPONENT = 200;

/** Writes the number without its exponent, which DuckDB misreads: it takes 9e-5 for 0.01. */
function expandExponent(text: Value): string {
  const pattern = String.raw`${JAVA_PADDING}([+-]?)(\d*)\.?(\d*)(?:[eE]([+-]?\d{1,9}))?${JAVA_PADDING}`;
  return withRegexGroups(
    STRING,
    text,
    pattern,
    ["sign", "whole", "fraction", "power"],
    ({ sign, whole, fraction, power }) => {
      const shift = `greatest(least(coalesce(TRY_CAST(${power} AS INTEGER), 0), ${MAX_EXPONENT}), -${MAX_EXPONENT})`;
      return bindValue({ type: INT, sql: shift }, ({ sql: places }) => {
        const digits = `repeat('0', -${places}) || nullif(${whole} || ${fraction}, '') || repeat('0', ${places})`;
        const point = `length(${whole}) + greatest(${places}, 0)`;
        return {
          type: STRING,
          sql: `${sign} || '0' || left(${digits}, ${point}) || '.' || substr(${digits}, ${point} + 1)`,
        };
      }).sql;
    },
  );
}

export function textToDecimal(value: Value, to: DecimalType): Value {
  return evaluateOnce(to, [value], (text) => {
    const hasNonAsciiDigits = `regexp_full_match(${text.sql}, '[\\x00-\\x20+.eE\\p{Nd}-]*[^\\P{Nd}0-9][\\x00-\\x20+.eE\\p{Nd}-]*')`;
    const generalForm = `CASE WHEN ${hasNonAsciiDigits} THEN ${buildUnsupportedSql("casting digits other than 0-9 to a decimal")} ELSE ${expandExponent(text)} END`;
    return `TRY_CAST(CASE WHEN ${hasNonDigits(text)} THEN ${generalForm} ELSE ${text.sql} END AS ${toDuckType(to)})`;
  });
}

export function textToNumber(text: Value, to: DataType): Value {
  if (to.kind === "decimal") return textToDecimal(text, to);
  return isIntegral(to) ? textToIntegral(text, to) : textToFloating(text, to);
}

export function textToBoolean(text: Value): Value {
  const word = extractTrimmed(text, "((?i:t|true|y|yes|1|f|false|n|no|0))", PADDING);
  return { type: BOOLEAN, sql: `TRY_CAST(${word} AS BOOLEAN)` };
}
