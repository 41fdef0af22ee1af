import type { DataType } from "../../common/data-types";
import { toDuckType } from "../../common/quoting";
import { getBitWidth, type DecimalType, isFloating, isIntegral, toDecimalType } from "../types";
import { DOUBLE, INT, evaluateOnce, castSql, type Value } from "../values";
import { floatingToText } from "./floating-text";
import { textToDecimal } from "./from-text";

/** Applies DuckDB's TRY_CAST, which returns null if the value does not fit `type`. */
export const tryCastSql = (type: DataType, sql: string): Value => ({
  type,
  sql: `TRY_CAST(${sql} AS ${toDuckType(type)})`,
});

/** Keeps the low bits of a wider integer, as Java does. */
export function wrapInteger(wider: string, type: DataType): Value {
  const half = 2n ** BigInt(getBitWidth(type) - 1);
  return castSql(type, `xor((${wider}) & ${2n * half - 1n}, ${half}) - ${half}`);
}

/** Truncates towards zero. Spark compares with the bounds as doubles, so 2^63 becomes the largest bigint. */
function floatingToIntegral(value: Value, to: DataType): Value {
  const double = value.type.kind === "double" ? value : castSql(DOUBLE, value.sql);
  if (to.kind !== "bigint") return tryCastSql(to, `trunc(${double.sql})`);
  const bound = 2n ** 63n;
  return evaluateOnce(to, [double], ({ sql }) => {
    const extreme = `CASE WHEN ${sql} = ${bound}e0 THEN ${bound - 1n} WHEN ${sql} = -${bound}e0 THEN ${-bound} END`;
    return `coalesce(${tryCastSql(to, `trunc(${sql})`).sql}, ${castSql(to, extreme).sql})`;
  });
}

/** Returns true if the cast of a number, a boolean or a timestamp to the numeric type `to` cannot overflow. */
export function alwaysFits({ type: from, constant }: Value, to: DataType): boolean {
  if (isFloating(to)) return true;
  if (isFloating(from) || from.kind === "timestamp") return false;
  const { precision, scale } = from.kind === "boolean" ? { precision: 1, scale: 0 } : toDecimalType(from);
  const magnitude = typeof constant === "number" ? Math.abs(constant) + 1 : undefined;
  if (to.kind === "decimal") {
    const roundingDigits = scale > to.scale ? 1 : 0;
    const integerDigits = to.precision - to.scale;
    return precision - scale + roundingDigits <= integerDigits || (magnitude ?? Infinity) < 10 ** integerDigits;
  }
  if (isIntegral(from) && getBitWidth(from) <= getBitWidth(to)) return true;
  return (magnitude ?? 10 ** (precision - scale)) < 2 ** (getBitWidth(to) - 1);
}

function toIntegral(value: Value, to: DataType): Value {
  if (isFloating(value.type)) return floatingToIntegral(value, to);
  const truncated = value.type.kind === "decimal" ? `trunc(${value.sql})` : value.sql;
  return (alwaysFits(value, to) ? castSql : tryCastSql)(to, truncated);
}

/** DuckDB divides to convert a decimal, which rounds twice once the digits outgrow the mantissa. */
const EXACT_DIGITS = { float: 7, double: 15 };

function toFloating(value: Value, to: DataType): Value {
  const from = value.type;
  if (from.kind === "decimal" && from.precision > EXACT_DIGITS[to.kind === "float" ? "float" : "double"]) {
    return castSql(to, `CAST(${value.sql} AS VARCHAR)`);
  }
  if (from.kind !== "double") return castSql(to, value.sql);
  return evaluateOnce(
    to,
    [value],
    (x) => `coalesce(TRY_CAST(${x.sql} AS FLOAT), CAST(${x.sql} * 'inf'::DOUBLE AS FLOAT))`,
  );
}

/** Up to here, Java and DuckDB print a double in the same digits. */
const MAX_EXACT_INTEGER_DIGITS = 15;

/** Spark rounds the digits that Java prints, not the binary value. */
function floatingToDecimal(value: Value, to: DecimalType): Value {
  const wholeDigits = to.precision - to.scale;
  return evaluateOnce(to, [castSql(DOUBLE, value.sql)], (x) => {
    const size = `abs(${x.sql})`;
    // DuckDB misreads an exponent that leaves no digit: it takes 9e-5 for 0.01.
    const tiny = `CASE WHEN ${size} >= 5e-${to.scale + 1} THEN sign(${x.sql}) || 'e-${to.scale}' ELSE '0' END`;
    const small = `CASE WHEN ${size} < 1e-${to.scale} THEN ${tiny} ELSE CAST(${x.sql} AS VARCHAR) END`;
    const large =
      wholeDigits > MAX_EXACT_INTEGER_DIGITS
        ? ` WHEN ${size} < 1e${wholeDigits} THEN ${textToDecimal(floatingToText(x), to).sql}`
        : "";
    return `CASE WHEN ${size} < 1e${MAX_EXACT_INTEGER_DIGITS} THEN ${tryCastSql(to, small).sql}${large} END`;
  });
}

function convertNumber(value: Value, to: DataType): Value {
  if (isIntegral(to)) return toIntegral(value, to);
  if (to.kind !== "decimal") return toFloating(value, to);
  if (isFloating(value.type)) return floatingToDecimal(value, to);
  return tryCastSql(to, value.type.kind === "boolean" ? castSql(INT, value.sql).sql : value.sql);
}

/** Converts a number or a boolean, or returns null if it is out of range. An unchanged literal stays constant. */
export function numberToNumber(value: Value, to: DataType): Value {
  const { constant } = value;
  const converted = convertNumber(value, to);
  if (typeof constant !== "number") return converted;
  const kept = isIntegral(to)
    ? Number.isInteger(constant) && Math.abs(constant) < 2 ** (getBitWidth(to) - 1)
    : to.kind === "double" && value.type.kind !== "float";
  return kept ? { ...converted, constant } : converted;
}
