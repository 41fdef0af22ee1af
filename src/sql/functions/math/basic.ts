import { cast } from "../../casts";
import { wrapInteger } from "../../casts/numbers";
import { coerce, unifyValues } from "../../coercion";
import type { Call } from "../../function-definition";
import { findWiderInterval } from "../../interval-types";
import { arithmetic } from "../../operators/arithmetic";
import { applyDecimalSign } from "../../operators/decimals";
import { resolveArithmeticTypes } from "../../operators/operand-types";
import { getBitWidth, isIntegral } from "../../types";
import { BIGINT, BOOLEAN, buildErrorSql, DOUBLE, INT, evaluateOnce, castSql, type Value } from "../../values";
import {
  buildValue,
  type FunctionEntry,
  type FunctionGroup,
  defineScalar,
  type ScalarEntry,
  defineTyped,
  withArguments,
} from "../define";
import { buildCase, NAN, reuseSql, when } from "../sql-builders";

const PRECISION_NOTE = "May differ in the [last digit](#what-sql-leaves-open).";

const defineUnary = (template: (x: string) => string, limits?: string): ScalarEntry =>
  defineTyped([DOUBLE], DOUBLE, template, limits);

/** Outside its domain a function is NaN in Java, and an error in DuckDB. */
const defineTranscendental = (name: string, isOutsideDomain?: (x: string) => string): FunctionEntry =>
  defineUnary(
    (x) => (isOutsideDomain ? when(isOutsideDomain(x), NAN, `${name}(${x})`) : `${name}(${x})`),
    PRECISION_NOTE,
  );

/** A division by zero is infinite or NaN in Java, and an error in DuckDB. */
const divideDoubles = (dividend: string, divisor: string): string =>
  reuseSql([dividend, divisor], (x, y) => when(`${y} = 0`, `${x} * pow(${y}, -1)`, `${x} / ${y}`));

const isInfinite = (x: string): string => `isinf(${x})`;
const overflowsSquare = (x: string): string => `abs(${x}) >= ${Math.sqrt(Number.MAX_VALUE)} AND NOT isnan(${x})`;
const exceedsOne = (x: string): string => `abs(${x}) > 1`;
const defineReciprocal = (name: string): FunctionEntry =>
  defineUnary((x) => when(isInfinite(x), NAN, divideDoubles("1", `${name}(${x})`)), PRECISION_NOTE);
const buildJavaLog = (x: string): string => when(`${x} = 0`, "CAST('-Infinity' AS DOUBLE)", `ln(${x})`);
const buildLog = (x: string, name = "ln"): string => when(`${x} > 0`, `${name}(${x})`);

function compileLog(call: Call): Value {
  const operands = call.args.map((value) => coerce(value, DOUBLE));
  return buildValue(DOUBLE, operands, (first, second) =>
    second ? divideDoubles(buildLog(second), buildLog(first)) : buildLog(first),
  );
}

/** 1 to an infinite or NaN power is NaN in Java, and 1 in C. */
const buildPower = (base: string, exponent: string): string =>
  when(`abs(${base}) = 1 AND NOT isfinite(${exponent})`, NAN, `pow(${base}, ${exponent})`);

function compileAbs(call: Call): Value {
  const { type, sql } = call.operate("positive", call.args);
  if (type.kind === "decimal") return applyDecimalSign("abs", { type, sql });
  if (!isIntegral(type)) return castSql(type, `abs(${sql})`);
  return buildValue(type, [{ type, sql }], (x) => {
    const error = buildErrorSql(`The absolute value of {} overflows ${type.kind}.`, x);
    return when(`${x} = ${-(2n ** BigInt(getBitWidth(type) - 1))}`, error, `abs(${x})`);
  });
}

/** Spark adds the divisor to a negative remainder and takes the remainder again. That addition wraps, even in ANSI mode. */
function compilePmod(call: Call): Value {
  const types = resolveArithmeticTypes("%", call.arg(0), call.arg(1));
  const type = types.result;
  return evaluateOnce(
    type,
    [call.arg(0), cast(call.arg(1), types.right)],
    (dividend, divisor) =>
      evaluateOnce(type, [arithmetic("%", dividend, divisor)], (remainder) => {
        const sum = isIntegral(type)
          ? wrapInteger(`CAST(${remainder.sql} AS HUGEINT) + ${divisor.sql}`, type.kind === "bigint" ? BIGINT : INT)
          : arithmetic("+", remainder, divisor);
        return when(`${remainder.sql} < 0`, cast(arithmetic("%", sum, divisor), type).sql, remainder.sql);
      }).sql,
  );
}

const defineTryArithmetic = (operator: "+" | "-" | "*" | "/" | "%"): FunctionEntry =>
  defineScalar(2, (call) => call.tryOperate(operator, call.args));

/** Lets the first `argumentCount` arguments of a numeric function be compatible intervals. */
function withIntervalArguments(entry: ScalarEntry, argumentCount: number): FunctionEntry {
  return defineScalar(entry.arity, (call) => {
    const areIntervals = call.args
      .slice(0, argumentCount)
      .every(({ type }) => findWiderInterval(type, call.arg(0).type));
    const args = call.args.map((value, i) => (areIntervals && i < argumentCount ? castSql(DOUBLE, value.sql) : value));
    return entry.compile(withArguments(call, args));
  });
}

function compileNanvl(call: Call): Value {
  const toFloating = (value: Value): Value => coerce(value, DOUBLE, { kind: "float" });
  const fallback = call.arg(1).type.kind === "void" ? call.arg(1) : toFloating(call.arg(1));
  const { type, values } = unifyValues([toFloating(call.arg(0)), fallback]);
  return buildValue(type, values, (x, otherwise) => when(`isnan(${x})`, otherwise, x));
}

function buildWidthBucket(x: string, min: string, max: string, count: string): string {
  const invalid = `${count} NOT BETWEEN 1 AND ${2n ** 63n - 2n} OR ${min} = ${max} OR isnan(${x}) OR NOT (isfinite(${min}) AND isfinite(${max}))`;
  const isAscending = `${min} < ${max}`;
  return buildCase(
    [
      [`coalesce(${invalid}, true) OR ${x} + ${min} + ${max} + ${count} IS NULL`, "NULL"],
      [when(isAscending, `${x} < ${min}`, `${x} > ${min}`), "0"],
      [when(isAscending, `${x} >= ${max}`, `${x} <= ${max}`), `${count} + 1`],
    ],
    `CAST(trunc(${count} * (${x} - ${min}) / (${max} - ${min})) AS BIGINT) + 1`,
  );
}

export const MATH: FunctionGroup = {
  abs: defineScalar(1, compileAbs),
  negative: defineScalar(1, (call) => call.operate("negate", call.args)),
  positive: defineScalar(1, (call) => call.operate("positive", call.args)),
  "sign signum": withIntervalArguments(
    defineUnary((x) => when(`${x} = 0 OR isnan(${x})`, x, `sign(${x})`)),
    1,
  ),
  mod: defineScalar(2, (call) => call.operate("%", call.args)),
  div: defineScalar(2, (call) => call.operate("div", call.args)),
  pmod: defineScalar(2, compilePmod),
  try_divide: defineTryArithmetic("/"),
  try_add: defineTryArithmetic("+"),
  try_subtract: defineTryArithmetic("-"),
  try_multiply: defineTryArithmetic("*"),
  try_mod: defineTryArithmetic("%"),
  sqrt: defineUnary((x) => when(`${x} < 0`, NAN, `sqrt(${x})`)),
  cbrt: defineTranscendental("cbrt"),
  exp: defineTranscendental("exp"),
  "pow power": defineTyped([DOUBLE, DOUBLE], DOUBLE, buildPower, PRECISION_NOTE),
  ln: defineUnary((x) => buildLog(x), PRECISION_NOTE),
  log: defineScalar([1, 2], compileLog, PRECISION_NOTE),
  log10: defineUnary((x) => buildLog(x, "log10"), PRECISION_NOTE),
  log2: defineUnary((x) => `${buildLog(x)} / ln(2)`, PRECISION_NOTE),
  // The factor x / ((1 + x) - 1) compensates for the rounding error of 1 + x.
  log1p: defineUnary(
    (x) => when(`1 + ${x} = 1 OR ${x} = 'Infinity'`, x, `${buildLog(`(1 + ${x})`)} * (${x} / ((1 + ${x}) - 1))`),
    PRECISION_NOTE,
  ),
  sin: defineTranscendental("sin", isInfinite),
  cos: defineTranscendental("cos", isInfinite),
  tan: defineTranscendental("tan", isInfinite),
  asin: defineTranscendental("asin", exceedsOne),
  acos: defineTranscendental("acos", exceedsOne),
  atan: defineTranscendental("atan"),
  atan2: defineTyped([DOUBLE, DOUBLE], DOUBLE, (y, x) => `atan2(${y} + 0, ${x} + 0)`, PRECISION_NOTE),
  sinh: defineTranscendental("sinh"),
  cosh: defineTranscendental("cosh"),
  tanh: defineTranscendental("tanh"),
  cot: defineReciprocal("tan"),
  sec: defineReciprocal("cos"),
  csc: defineReciprocal("sin"),
  // Spark's formulas, which round differently from the C library.
  asinh: defineUnary(
    (x) =>
      when(overflowsSquare(x), `sign(${x}) * (ln(abs(${x})) + ln(2))`, buildJavaLog(`(${x} + sqrt(${x} * ${x} + 1))`)),
    PRECISION_NOTE,
  ),
  acosh: defineUnary(
    (x) =>
      buildCase(
        [
          [`${x} < 1`, NAN],
          [overflowsSquare(x), `ln(${x}) + ln(2)`],
        ],
        `ln(${x} + sqrt(${x} * ${x} - 1))`,
      ),
    PRECISION_NOTE,
  ),
  atanh: defineUnary((x) => when(exceedsOne(x), NAN, when(`${x} = -1`, "-atanh(1)", `atanh(${x})`)), PRECISION_NOTE),
  degrees: defineUnary((x) => `${x} * ${(180 / Math.PI).toExponential()}`),
  radians: defineUnary((x) => `${x} * ${(Math.PI / 180).toExponential()}`),
  pi: defineTyped([], DOUBLE, () => "pi()"),
  e: defineTyped([], DOUBLE, () => Math.E.toExponential()),
  factorial: defineTyped([INT], BIGINT, (n) => when(`${n} BETWEEN 0 AND 20`, `factorial(${n})`)),
  isnan: defineTyped([DOUBLE], BOOLEAN, (x) => `coalesce(isnan(${x}), false)`),
  nanvl: defineScalar(2, compileNanvl),
  width_bucket: withIntervalArguments(defineTyped([DOUBLE, DOUBLE, DOUBLE, BIGINT], BIGINT, buildWidthBucket), 3),
};
