/** Arithmetic on numbers and intervals. */
import { formatType, MAX_DECIMAL_PRECISION } from "../../common/data-types";
import { cast } from "../casts";
import { tryCastSql } from "../casts/numbers";
import { coerceToNumber } from "../coercion";
import type { ArithmeticOperator } from "../parser/ast";
import { isFloating, isIntegral, isInterval } from "../types";
import { buildErrorSql, castSql, decimalType, evaluateChecked, evaluateOnce, type Value } from "../values";
import { applyDecimalSign, compileDecimalArithmetic, divideDecimals } from "./decimals";
import { resolveArithmeticTypes } from "./operand-types";

/**
 * What an overflow or a divisor of zero does. `native` and `explicit` both raise an error: the first uses DuckDB's
 * checked operators, which are faster but do not identify the expression. `try` returns null.
 */
export type ErrorMode = "native" | "explicit" | "try";

const isDivision = (operator: ArithmeticOperator): boolean => ["/", "%", "div"].includes(operator);

/** Guards `divide` against a divisor of zero. As in Spark, a null dividend gives null even then. */
function checkDivisor(a: Value, b: Value, mode: ErrorMode, divide: (a: Value, b: Value) => Value): Value {
  const unchecked = divide(a, b);
  if (typeof b.constant === "number" && b.constant !== 0) return unchecked;
  return evaluateChecked(unchecked.type, [a, b], (dividend, divisor) => {
    const error = `CASE WHEN ${dividend.sql} IS NOT NULL THEN ${buildErrorSql("Division by zero.")} END`;
    return `CASE WHEN ${divisor.sql} = 0 THEN ${mode === "try" ? "NULL" : error} ELSE ${divide(dividend, divisor).sql} END`;
  });
}

/** Applies a DuckDB operator that can overflow to two integers or intervals of one type. */
function checkOverflow(a: Value, operator: string, b: Value, mode: ErrorMode): Value {
  const { type } = a;
  if (mode === "native") return castSql(type, `${a.sql} ${operator} ${b.sql}`);
  const computeOrNull = (x: Value, y: Value): Value =>
    tryCastSql(type, `CAST(${x.sql} AS HUGEINT) ${operator} ${y.sql}`);
  if (mode === "try") return computeOrNull(a, b);
  return evaluateOnce(type, [a, b], (x, y) => {
    const operation = isInterval(type) ? "The result" : `{} ${operator.replace("//", "div")} {}`;
    const error = buildErrorSql(
      `${operation} overflows ${formatType(type)}.`,
      ...(isInterval(type) ? [] : [x.sql, y.sql]),
    );
    return `CASE WHEN ${x.sql} IS NOT NULL AND ${y.sql} IS NOT NULL THEN coalesce(${computeOrNull(x, y).sql}, ${error}) END`;
  });
}

function computeNumber(operator: ArithmeticOperator, a: Value, b: Value, mode: ErrorMode): Value {
  if (operator === "^") return castSql(a.type, `xor(${a.sql}, ${b.sql})`);
  if (isFloating(a.type)) return { type: a.type, sql: `(${a.sql} ${operator} ${b.sql})` };
  if (["&", "|", "%"].includes(operator)) return castSql(a.type, `${a.sql} ${operator} ${b.sql}`);
  return checkOverflow(a, operator === "div" ? "//" : operator, b, mode);
}

/** Takes numbers, or two intervals of one type for + and -. */
export function arithmetic(operator: ArithmeticOperator, left: Value, right: Value, mode: ErrorMode = "native"): Value {
  if (isInterval(left.type) && isInterval(right.type)) return checkOverflow(left, operator, right, mode);
  const types = resolveArithmeticTypes(operator, left, right);
  const isTry = mode === "try";
  const compute = (x: Value, y: Value): Value => {
    if (operator === "/" && types.result.kind === "decimal") return divideDecimals(x, y, types.result, isTry);
    return types.left.kind === "decimal"
      ? compileDecimalArithmetic(operator, cast(x, types.left), cast(y, types.right), types.result, isTry)
      : computeNumber(operator, x, y, mode);
  };
  const isDecimal = types.left.kind === "decimal";
  const [a, b] = isDecimal ? [left, right] : [cast(left, types.left, isTry), cast(right, types.right, isTry)];
  return isDivision(operator) ? checkDivisor(a, b, mode, compute) : compute(a, b);
}

export function negate(value: Value, mode: ErrorMode = "native"): Value {
  const operand = isInterval(value.type) ? value : coerceToNumber(value);
  const { type, sql } = operand;
  if (type.kind === "decimal") return applyDecimalSign("-", operand);
  const canOverflow = isIntegral(type) || isInterval(type);
  return canOverflow && mode !== "native"
    ? checkOverflow(castSql(type, "0"), "-", operand, mode)
    : castSql(type, `- ${sql}`);
}

/** Multiplies or divides `interval`, which may hold a wider integer than its type does. */
export function scaleInterval(interval: Value, operator: "*" | "/", factor: Value, isTry = false): Value {
  const { type } = interval;
  const computeOrNull = (amount: Value, by: Value): Value => {
    const count = castSql(decimalType(MAX_DECIMAL_PRECISION, 0), amount.sql);
    if (isFloating(by.type)) return tryCastSql(type, `round(CAST(${amount.sql} AS DOUBLE) ${operator} ${by.sql})`);
    if (operator === "/") return tryCastSql(type, divideDecimals(count, by, count.type, true).sql);
    return tryCastSql(type, `${isIntegral(by.type) ? `CAST(${amount.sql} AS HUGEINT)` : count.sql} * ${by.sql}`);
  };
  const computeOrRaise = (...operands: [Value, Value]): Value =>
    evaluateOnce(type, operands, (amount, by) => {
      const error = buildErrorSql(`The result overflows ${formatType(type)}.`);
      const hasOperands = `${amount.sql} IS NOT NULL AND ${by.sql} IS NOT NULL`;
      return `CASE WHEN ${hasOperands} THEN coalesce(${computeOrNull(amount, by).sql}, ${error}) END`;
    });
  const compute = isTry ? computeOrNull : computeOrRaise;
  return operator === "*"
    ? compute(interval, factor)
    : checkDivisor(interval, factor, isTry ? "try" : "native", compute);
}
