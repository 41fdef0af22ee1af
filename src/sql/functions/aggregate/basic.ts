import { type DataType, formatType, MAX_DECIMAL_PRECISION } from "../../../common/data-types";
import { cast } from "../../casts";
import { tryCastSql } from "../../casts/numbers";
import { assertOrderable, coerce, coerceToNumber } from "../../coercion";
import type { AggregateCall } from "../../function-definition";
import { toFullInterval } from "../../interval-types";
import { scaleInterval } from "../../operators/arithmetic";
import { sortKey } from "../../operators/comparison";
import { divideDecimals, fromUnscaled } from "../../operators/decimals";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import { canRaise } from "../../runtime-errors";
import { type DecimalType, isIntegral, isInterval, isNested } from "../../types";
import { BIGINT, BOOLEAN, buildErrorSql, decimalType, DOUBLE, castSql, type Value } from "../../values";
import {
  defineAggregate,
  type FunctionEntry,
  type FunctionGroup,
  INTEGRAL_KINDS,
  isTryCall,
  getLiteralBoolean,
  VARIADIC,
  raiseOnNull,
  requireKind,
} from "../define";
import { isAnyNull, mapList } from "../sql-builders";

/** Counts the rows in which no argument is null. */
export function compileCount(call: AggregateCall): Value {
  const operands = call.args.map(({ sql }) => sql);
  if (call.distinct) call.args.forEach((value) => assertOrderable(value, "DISTINCT"));
  if (operands.length === 1) return castSql(BIGINT, call.aggregate("count", operands));
  return castSql(
    BIGINT,
    call.aggregate("count", [`row(${operands.join(", ")})`], { filter: `NOT (${isAnyNull(...operands)})` }),
  );
}

function compileCountIf(call: AggregateCall): Value {
  const { sql } = coerce(call.arg(0), BOOLEAN);
  return castSql(BIGINT, call.aggregate("count", [`CASE WHEN ${sql} THEN 1 END`]));
}

const toAddend = (value: Value): Value =>
  value.type.kind === "timestamp" ? cast(value, DOUBLE) : coerceToNumber(value);

/** Casts the total of a wider type to `type`. On overflow it raises an error, or is null for a `try_` call. */
function narrowTotal(call: AggregateCall, type: DataType, total: string): Value {
  const error = buildErrorSql(`The sum overflows ${formatType(type)}.`);
  return { type, sql: raiseOnNull(call, tryCastSql(type, total).sql, [total], error) };
}

/** The unary plus stops DuckDB from rewriting `sum(x + 1)` as `sum(x) + count(x)`, which hides an overflow of `x + 1`. */
const sumChecked = (call: AggregateCall, sql: string): string =>
  call.aggregate("sum", [canRaise(sql) ? `+${sql}` : sql]);

function sumDecimals(call: AggregateCall, sql: string, { precision, scale }: DecimalType): Value {
  const type = decimalType(precision + 10, scale);
  if (type.precision < MAX_DECIMAL_PRECISION) return narrowTotal(call, type, call.aggregate("sum", [sql]));
  if (!isTryCall(call)) return castSql(type, call.aggregate("sum", [sql]));
  // DuckDB raises past 38 digits, so the high and the low digits are summed separately.
  const [high, low] = ["//", "%"].map((operator) => {
    const part = (x: string): string =>
      `CAST(replace(CAST(${x} AS VARCHAR), '.', '') AS HUGEINT) ${operator} ${10n ** 18n}`;
    return call.distinct
      ? `list_sum(${mapList(call.aggregate("list", [sql]), part)})`
      : call.aggregate("sum", [part(sql)]);
  });
  return { type, sql: fromUnscaled(`try(${high} * ${10n ** 18n} + ${low})`, type) };
}

const sumIntervals = (call: AggregateCall, { type, sql }: Value): Value =>
  narrowTotal(call, type, sumChecked(call, sql));

function compileSum(call: AggregateCall): Value {
  if (isInterval(call.arg(0).type)) return sumIntervals(call, call.arg(0));
  const value = toAddend(call.arg(0));
  if (value.type.kind === "decimal") return sumDecimals(call, value.sql, value.type);
  if (!isIntegral(value.type)) return castSql(DOUBLE, call.aggregate("sum", [cast(value, DOUBLE).sql]));
  return narrowTotal(call, BIGINT, sumChecked(call, value.sql));
}

/** Up to this precision Spark averages the unscaled values as doubles, which can change how a tie rounds. */
const MAX_DOUBLE_AVERAGE_PRECISION = 11;

export function compileAvg(call: AggregateCall): Value {
  const value = call.arg(0);
  if (isInterval(value.type)) {
    const total = sumIntervals(call, { ...value, type: toFullInterval(value.type) });
    return scaleInterval(total, "/", castSql(BIGINT, call.aggregate("count", [value.sql])), true);
  }
  const { type, sql } = toAddend(call.arg(0));
  const buildMean = (term: string): string =>
    `CAST(${sumChecked(call, term)} AS DOUBLE) / nullif(${call.aggregate("count", [sql])}, 0)`;
  if (type.kind !== "decimal") return castSql(DOUBLE, buildMean(isIntegral(type) ? sql : `CAST(${sql} AS DOUBLE)`));
  const result = decimalType(type.precision + 4, type.scale + 4);
  if (type.precision > MAX_DOUBLE_AVERAGE_PRECISION) {
    return divideDecimals(
      sumDecimals(call, sql, type),
      castSql(decimalType(20, 0), `nullif(${call.aggregate("count", [sql])}, 0)`),
      result,
      isTryCall(call),
    );
  }
  const unit = 10 ** type.scale;
  const digits = `CAST(CAST(${sql} AS DECIMAL(${type.precision + type.scale + 1},${type.scale})) * ${unit} AS BIGINT)`;
  return cast(castSql(DOUBLE, `${buildMean(digits)} / ${unit}`), result);
}

function compileMinOrMax(call: AggregateCall): Value {
  const value = assertOrderable(call.arg(0), call.name);
  if (!isNested(value.type)) return castSql(value.type, call.aggregate(call.name, [value.sql]));
  return buildArgExtreme(call, call.name, value, value);
}

/** Returns `value`, which may be null, from the row with the extreme `key`. Rows with a null `key` are ignored. */
function buildArgExtreme(call: AggregateCall, direction: string, value: Value, key: Value): Value {
  const options = isNested(key.type) ? { filter: `${key.sql} IS NOT NULL` } : {};
  return castSql(value.type, call.aggregate(`arg_${direction}_null`, [value.sql, sortKey(key).sql], options));
}

function defineFirstOrLast(direction: "first" | "last"): FunctionEntry {
  return defineAggregate([1, 2], (call) => {
    const { type, sql } = call.arg(0);
    const skipNulls =
      call.ignoreNulls || (call.args.length > 1 && getLiteralBoolean(call, 1, "the second argument", type));
    if (!skipNulls) return castSql(type, call.aggregate(direction, [sql]));
    if (call.windowed) return castSql(type, call.aggregate(direction, [`${sql} IGNORE NULLS`]));
    return castSql(type, call.aggregate(direction, [sql], { filter: `${sql} IS NOT NULL` }));
  });
}

const defineLogical = (name: string): FunctionEntry =>
  defineAggregate(1, (call) => castSql(BOOLEAN, call.aggregate(name, [coerce(call.arg(0), BOOLEAN).sql])));

function compileBitwise(call: AggregateCall): Value {
  const { type, sql } = requireKind(call.arg(0), ...INTEGRAL_KINDS);
  return castSql(type.kind === "void" ? BIGINT : type, call.aggregate(call.name, [sql]));
}

/** Of equally frequent values, DuckDB returns the first. WITHIN GROUP, or `true` as the second argument, orders them. */
function compileMode(call: AggregateCall): Value {
  const [sortItem, ...extraItems] = call.withinGroup;
  if (sortItem ? call.args.length + extraItems.length > 0 : call.args.length === 0) {
    throwAnalysisError({ message: "Expected one value.", hint: "Write mode(x) or mode() WITHIN GROUP (ORDER BY x)." });
  }
  const { type, sql } = sortItem?.value ?? call.arg(0);
  if (call.distinct) throwAnalysisError({ message: "DISTINCT is not allowed.", hint: "Remove DISTINCT." });
  const isOrdered = sortItem || (call.args.length > 1 && getLiteralBoolean(call, 1, "the second argument", type));
  if (isNested(type))
    throwUnsupported({ feature: `mode of ${formatType(type)}`, hint: "Take the mode of its to_json." }, type);
  const orderBy = isOrdered ? `${sql} ${sortItem?.descending ? "DESC" : "ASC"}` : undefined;
  return castSql(type, call.aggregate("mode", [sql], { orderBy }));
}

export const AGGREGATES: FunctionGroup = {
  count: defineAggregate([1, VARIADIC], compileCount),
  count_if: defineAggregate(1, compileCountIf),
  "sum try_sum": defineAggregate(1, compileSum),
  "avg mean try_avg": defineAggregate(1, compileAvg),
  "min max": defineAggregate(1, compileMinOrMax),
  "min_by max_by": defineAggregate(2, (call) =>
    buildArgExtreme(call, call.name.slice(0, 3), call.arg(0), assertOrderable(call.arg(1), call.name)),
  ),
  "first first_value any_value": defineFirstOrLast("first"),
  "last last_value": defineFirstOrLast("last"),
  "bool_and every": defineLogical("bool_and"),
  "bool_or any some": defineLogical("bool_or"),
  "bit_and bit_or bit_xor": defineAggregate(1, compileBitwise),
  mode: defineAggregate([0, 2], compileMode, "Not of arrays, maps or structs."),
};
