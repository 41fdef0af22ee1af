/** Floats and doubles as Java 17, on which Glue runs, prints them: usually, but not always, in the fewest digits. */
import { bindValue, evaluateOnce, buildUnsupportedSql, STRING, type Value } from "../values";

const toStringValue = (sql: string): Value => ({ type: STRING, sql });

/** Below 2^63, Java prints a large whole number in all its digits, less the few that it judges to be noise. */
function formatWholeNumber(x: string, mantissaBits: number): string {
  const whole = `CAST(${x} AS BIGINT)`;
  const droppedDigits = `floor(greatest(length(bin(${whole})) - ${mantissaBits + 2}, 0) * log10(2))`;
  const unit = `CAST(pow(10, ${droppedDigits}) AS HUGEINT)`;
  return `CAST((${whole} + ${unit} // 2) // ${unit} * ${unit} AS VARCHAR)`;
}

const countDigits = (x: string): string =>
  `length(trim(replace(split_part(CAST(${x} AS VARCHAR), 'e', 1), '.', ''), '-0'))`;

/** Where two numbers of eight digits are equally near a float, DuckDB prints nine and Java the even one. */
function formatShortestFloat(x: string): string {
  const eight = `printf('%.7e', ${x})`;
  const plain = `CAST(${x} AS VARCHAR)`;
  const tied = `${countDigits(x)} > 8 AND TRY_CAST(${eight} AS FLOAT) = ${x}`;
  return `CASE WHEN strlen(${plain}) < 10 THEN ${plain} WHEN ${tied} THEN CAST(CAST(${eight} AS DOUBLE) AS VARCHAR) ELSE ${plain} END`;
}

/**
 * The rare values for which Java prints other digits than the fewest: subnormal ones, far powers of two, long ones near
 * 1e25, and those like 2e23 whose fewest digits lie halfway between two doubles.
 */
function hasNonShortestDigits(x: string, isFloat: boolean): string {
  const buildNeighbour = (step: string): string =>
    `CAST(CAST(CAST(CAST(${x} AS VARCHAR) AS HUGEINT) ${step} AS VARCHAR) AS DOUBLE)`;
  return [
    `${x} < pow(2, ${isFloat ? -126 : -1022})`,
    `${x} NOT BETWEEN pow(2, -20) AND pow(2, 62) AND ${x} = pow(2, round(log2(nullif(${x}, 0))))`,
    `${x} BETWEEN 1e24 AND 1e26 AND ${countDigits(x)} > ${isFloat ? 6 : 15}`,
    ...(isFloat
      ? []
      : [`CASE WHEN ${x} BETWEEN pow(2, 63) AND 1e38 THEN ${buildNeighbour("+ 1")} <> ${buildNeighbour("- 1")} END`]),
  ].join(" OR ");
}

const formatShortest = ({ type, sql }: Value): string =>
  type.kind === "float" ? formatShortestFloat(sql) : `CAST(${sql} AS VARCHAR)`;

/** Java's digits for a finite number above zero, with or without an exponent. */
function formatJavaDigits(positive: Value): string {
  const { sql: x, type } = positive;
  const mantissaBits = type.kind === "float" ? 24 : 53;
  const unsupported = buildUnsupportedSql(
    "printing the few very large or very small numbers that Java 17 rounds oddly",
  );
  return [
    `CASE WHEN ${x} >= pow(2, ${mantissaBits}) AND ${x} < pow(2, 63) THEN ${formatWholeNumber(x, mantissaBits)}`,
    `WHEN ${hasNonShortestDigits(x, type.kind === "float")} THEN ${unsupported} ELSE ${formatShortest(positive)} END`,
  ].join(" ");
}

/** Rewrites `1234.5`, `0.00012` or `1.2e-05` in the form `1.2E-5`. */
function toScientificNotation({ sql: written }: Value): Value {
  const mantissa = `split_part(${written}, 'e', 1)`;
  const digits = `replace(${mantissa}, '.', '')`;
  const leadingZeros = `(length(${digits}) - length(ltrim(${digits}, '0')))`;
  const power = `coalesce(TRY_CAST(split_part(${written}, 'e', 2) AS INTEGER), 0)`;
  const exponent = `(${power} + length(split_part(${mantissa}, '.', 1)) - ${leadingZeros} - 1)`;
  const significant = `trim(${digits}, '0')`;
  const fraction = `coalesce(nullif(substr(${significant}, 2), ''), '0')`;
  return toStringValue(`left(${significant}, 1) || '.' || ${fraction} || 'E' || ${exponent}`);
}

export function floatingToText(value: Value): Value {
  return evaluateOnce(STRING, [value], (number) => {
    const { sql: x, type } = number;
    const magnitude = { type, sql: `abs(${x})` };
    const sign = `CASE WHEN ${x} < 0 THEN '-' ELSE '' END`;
    return [
      `CASE WHEN ${magnitude.sql} >= 1e-3 AND ${magnitude.sql} < 1e7 OR ${x} = 0 THEN ${formatShortest(number)}`,
      `WHEN isnan(${x}) THEN 'NaN' WHEN isinf(${x}) THEN ${sign} || 'Infinity'`,
      `ELSE ${sign} || ${bindValue(toStringValue(formatJavaDigits(magnitude)), toScientificNotation).sql} END`,
    ].join(" ");
  });
}
