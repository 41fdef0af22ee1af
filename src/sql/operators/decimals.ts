/** Exact decimal arithmetic. DuckDB has other result types than Spark, and divides decimals as doubles. */
import { type DataType, formatType, MAX_DECIMAL_PRECISION } from "../../common/data-types";
import { tryCastSql, wrapInteger } from "../casts/numbers";
import type { ArithmeticOperator } from "../parser/ast";
import { buildRaiseSql, NO_TRY_FUNCTION } from "../runtime-errors";
import { toDecimalType } from "../types";
import {
  BIGINT,
  bindValue,
  buildErrorSql,
  decimalType,
  isRepeatable,
  evaluateChecked,
  evaluateOnce,
  buildUnsupportedSql,
  castSql,
  type Value,
} from "../values";

/** The largest precision that DuckDB stores in 64 bits. It never widens a result past it implicitly. */
const NARROW_PRECISION = 18;

const getScale = ({ type }: Value): number => toDecimalType(type).scale;
const getIntegerDigits = ({ type }: Value): number => toDecimalType(type).precision - toDecimalType(type).scale;
const powerOfTen = (exponent: number): string => `CAST('1${"0".repeat(exponent)}' AS HUGEINT)`;
const widenDecimal = (value: Value, scale = getScale(value)): string =>
  castSql(decimalType(MAX_DECIMAL_PRECISION, scale), value.sql).sql;

/** The digits as an integer, without the point. Past 64 bits, going through text is faster than DuckDB's cast. */
function toUnscaled(value: Value): Value {
  const scale = getScale(value);
  const narrow = getIntegerDigits(value) + 2 * scale <= NARROW_PRECISION;
  const shifted = narrow
    ? `CAST(${value.sql} * ${10 ** scale} AS BIGINT)`
    : `replace(CAST(${value.sql} AS VARCHAR), '.', '')`;
  return { type: BIGINT, sql: `CAST(${value.type.kind === "decimal" ? shifted : value.sql} AS HUGEINT)` };
}

/** The decimal that has these digits; null where there are too many. */
export function fromUnscaled(digits: string, type: DataType): string {
  const { scale } = toDecimalType(type);
  const whole = `TRY_CAST(${digits} AS DECIMAL(38,0))`;
  const unit = castSql(decimalType(scale, scale), `'0.${"1".padStart(scale, "0")}'`);
  return tryCastSql(type, scale === 0 ? whole : `${whole} * ${unit.sql}`).sql;
}

/**
 * For a result whose intermediate values may need more than 38 digits. `estimate` distinguishes a result too large for its type,
 * which is an error or with `isTry` null, from one that DuckDB cannot reach.
 */
function guardOverflow(
  type: DataType,
  operands: [Value, Value],
  operator: string,
  exact: (a: Value, b: Value) => string,
  isTry: boolean,
): Value {
  const { precision, scale } = toDecimalType(type);
  // Bound, because try() takes neither a subquery nor a volatile function.
  return bindValue(operands[0], (a) =>
    bindValue(operands[1], (b) => {
      const estimate = `abs(CAST(${a.sql} AS DOUBLE) ${operator.replace("div", "/")} CAST(${b.sql} AS DOUBLE))`;
      const fits =
        operator === "%" || operator === "div"
          ? `${a.sql} IS NOT NULL AND ${b.sql} <> 0`
          : `${estimate} < 1e${precision - scale}`;
      const unsupported = buildUnsupportedSql("decimal arithmetic whose steps need more than 38 digits");
      const error = buildErrorSql(`{} ${operator} {} overflows ${formatType(type)}.`, a.sql, b.sql);
      const overflow = isTry ? "" : ` WHEN ${estimate} IS NOT NULL THEN ${error}`;
      return { type, sql: `coalesce(try(${exact(a, b)}), CASE WHEN ${fits} THEN ${unsupported}${overflow} END)` };
    }),
  );
}

/** Rounds `dividend * 10^shift / divisor` half away from zero. A long dividend takes two steps, which need fewer digits. */
function buildRoundedQuotient(dividend: string, divisor: string, shift: number): string {
  const [n, d] = [`abs(${dividend})`, `abs(${divisor})`];
  const rounded = (part: string): string => `(${part} * ${powerOfTen(shift)} + (${d} >> 1)) // ${d}`;
  const inTwoSteps = `${n} // ${d} * ${powerOfTen(shift)} + ${rounded(`${n} % ${d}`)}`;
  const isShort = `${n} < ${powerOfTen(Math.max(MAX_DECIMAL_PRECISION - shift, 0))}`;
  return `sign(${dividend}) * sign(${divisor}) * CASE WHEN ${isShort} THEN ${rounded(n)} ELSE ${inTwoSteps} END`;
}

/** Divides decimals or integers exactly, rounding half up. `b` must not be zero. */
export function divideDecimals(a: Value, b: Value, type: DataType, isTry = false): Value {
  const shift = toDecimalType(type).scale + getScale(b) - getScale(a);
  const exact = (x: Value, y: Value): string => {
    const divisor = shift < 0 ? { type: BIGINT, sql: `(${toUnscaled(y).sql} * ${powerOfTen(-shift)})` } : toUnscaled(y);
    return evaluateOnce(type, [toUnscaled(x), divisor], (n, d) =>
      fromUnscaled(buildRoundedQuotient(n.sql, d.sql, Math.max(shift, 0)), type),
    ).sql;
  };
  const maxDigits = Math.max(...[a, b].map((value) => toDecimalType(value.type).precision)) + Math.abs(shift);
  return maxDigits <= MAX_DECIMAL_PRECISION
    ? { type, sql: exact(a, b) }
    : guardOverflow(type, [a, b], "/", exact, isTry);
}

/** Splits both factors at the digit to which the product is rounded, since the full product rarely fits. */
function buildLongProduct(a: Value, b: Value, type: DataType): string {
  const dropped = getScale(a) + getScale(b) - toDecimalType(type).scale;
  if (dropped === 0) return tryCastSql(type, `${widenDecimal(a)} * ${b.sql}`).sql;
  const half = Math.ceil(dropped / 2);
  const base = powerOfTen(half);
  // An odd count is made even by a zero after one factor.
  const padded = { type: BIGINT, sql: `(${toUnscaled(b).sql} * ${dropped % 2 ? 10 : 1})` };
  return evaluateOnce(type, [toUnscaled(a), padded], ({ sql: x }, { sql: y }) => {
    const high = (n: string): string => `(abs(${n}) // ${base})`;
    const low = (n: string): string => `(abs(${n}) % ${base})`;
    const middle = `${high(x)} * ${low(y)} + ${low(x)} * ${high(y)} + ${low(x)} * ${low(y)} // ${base}`;
    return fromUnscaled(
      `sign(${x}) * sign(${y}) * (${high(x)} * ${high(y)} + (${middle} + ${base} // 2) // ${base})`,
      type,
    );
  }).sql;
}

/** Adds the digits that the result keeps apart from those that it rounds off, since together they do not fit. */
function buildLongSum(a: Value, operator: string, b: Value, type: DataType): string {
  const { scale } = toDecimalType(type);
  const maxScale = Math.max(getScale(a), getScale(b));
  const unit = powerOfTen(maxScale - scale);
  const split = (value: Value): [string, string] => {
    const [digits, excess] = [toUnscaled(value).sql, getScale(value) - scale];
    if (excess <= 0) return [`${digits} * ${powerOfTen(-excess)}`, "0"];
    return [
      `${digits} // ${powerOfTen(excess)}`,
      `${digits} % ${powerOfTen(excess)} * ${powerOfTen(maxScale - getScale(value))}`,
    ];
  };
  const [[keptA, restA], [keptB, restB]] = [split(a), split(b)];
  const rests = `(${restA} ${operator} ${restB})`;
  const kept = { type, sql: `(${keptA} ${operator} ${keptB} + ${rests} // ${unit})` };
  return evaluateOnce(type, [kept, { type, sql: `(${rests} % ${unit})` }], ({ sql: whole }, { sql: rest }) => {
    const away = `abs(${rest}) > ${unit} - abs(${rest}) OR abs(${rest}) = ${unit} - abs(${rest}) AND sign(${whole}) * sign(${rest}) >= 0`;
    return fromUnscaled(`${whole} + CASE WHEN ${away} THEN sign(${rest}) ELSE 0 END`, type);
  }).sql;
}

/** With fewer whole digits than this to share out, few products would be small enough. */
const MIN_INTEGER_DIGITS = 8;

/**
 * Multiplies in 64 bits, several times as fast, where the factors are small enough. An amount tends to come first
 * and rates after it, so the first factor may take half of the digits.
 */
function buildNarrowProduct(a: Value, b: Value, wide: Value): Value {
  const factors = [a, b].flatMap((value) => (value.product?.sql === value.sql ? value.product.factors : value));
  const scale = getScale(a) + getScale(b);
  let remainingDigits = NARROW_PRECISION - scale;
  if (remainingDigits < MIN_INTEGER_DIGITS || !factors.every(isRepeatable)) return wide;
  const limits: string[] = [];
  const terms = factors.map((factor, i) => {
    const share = Math.min(getIntegerDigits(factor), Math.floor(remainingDigits / (i === 0 ? 2 : factors.length - i)));
    remainingDigits -= share;
    if (share < getIntegerDigits(factor)) limits.push(`abs(${factor.sql}) < ${10 ** share}`);
    const isWide = toDecimalType(factor.type).precision > NARROW_PRECISION;
    return isWide ? castSql(decimalType(NARROW_PRECISION, getScale(factor)), factor.sql).sql : factor.sql;
  });
  const narrow = tryCastSql(wide.type, terms.join(" * ")).sql;
  const sql = limits.length > 0 ? `CASE WHEN ${limits.join(" AND ")} THEN ${narrow} ELSE ${wide.sql} END` : wide.sql;
  return { type: wide.type, sql, product: getScale(wide) === scale ? { sql, factors } : undefined };
}

/** Any operator but division. */
export function compileDecimalArithmetic(
  operator: ArithmeticOperator,
  a: Value,
  b: Value,
  type: DataType,
  isTry: boolean,
): Value {
  const scale = operator === "*" ? getScale(a) + getScale(b) : Math.max(getScale(a), getScale(b));
  const digits =
    scale +
    (operator === "*"
      ? getIntegerDigits(a) + getIntegerDigits(b)
      : Math.max(getIntegerDigits(a), getIntegerDigits(b)) + 1);
  const fits = digits <= MAX_DECIMAL_PRECISION;
  const exact = (x: Value, y: Value): string => {
    if (operator === "*" && !fits) return buildLongProduct(x, y, type);
    if (operator !== "%" && operator !== "div") {
      const { sql } = tryCastSql(type, `${digits > NARROW_PRECISION ? widenDecimal(x) : x.sql} ${operator} ${y.sql}`);
      return fits || scale === toDecimalType(type).scale
        ? sql
        : `coalesce(try(${sql}), ${buildLongSum(x, operator, y, type)})`;
    }
    const [n, d] = [x, y].map((value) => `(${toUnscaled(value).sql} * ${powerOfTen(scale - getScale(value))})`);
    return operator === "%" ? fromUnscaled(`${n} % ${d}`, type) : wrapInteger(`${n} // ${d}`, type).sql;
  };
  const result = fits ? { type, sql: exact(a, b) } : guardOverflow(type, [a, b], operator, exact, isTry);
  return operator === "*" && digits > NARROW_PRECISION ? buildNarrowProduct(a, b, result) : result;
}

/** The precision of the default MathContext, with which Scala's BigDecimal negates. */
const NEGATION_PRECISION = 34;

/** Spark's `-x` or `abs(x)`. A value that is negated is rounded to 34 significant digits, half to even. */
export function applyDecimalSign(operation: "-" | "abs", value: Value): Value {
  const { type } = value;
  const { precision, scale } = toDecimalType(type);
  const buildExact = ({ sql }: Value): Value => castSql(type, `${operation}(${sql})`);
  if (precision <= NEGATION_PRECISION) return buildExact(value);
  const exponent = NEGATION_PRECISION - scale;
  const limit = castSql(type, exponent < 0 ? `'0.${"1".padStart(-exponent, "0")}'` : powerOfTen(exponent)).sql;
  return evaluateChecked(type, [value], (x) => {
    const rounded = bindValue(toUnscaled(x), ({ sql: digits }) => {
      const unit = `CAST(10 ** (length(CAST(abs(${digits}) AS VARCHAR)) - ${NEGATION_PRECISION}) AS HUGEINT)`;
      const magnitude = `(abs(${digits}) + ${unit} // 2 - 1 + abs(${digits}) // ${unit} % 2) // ${unit} * ${unit}`;
      const error = buildRaiseSql(
        `{} overflows ${formatType(type)} when rounded to ${NEGATION_PRECISION} digits.`,
        [x.sql],
        NO_TRY_FUNCTION,
      );
      return { type, sql: `coalesce(${fromUnscaled(`-sign(${digits}) * (${magnitude})`, type)}, ${error})` };
    });
    return `CASE WHEN ${operation === "abs" ? `-(${x.sql})` : `abs(${x.sql})`} >= ${limit} THEN ${rounded.sql} ELSE ${buildExact(x).sql} END`;
  });
}
