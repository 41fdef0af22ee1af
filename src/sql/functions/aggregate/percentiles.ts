import type { DataType } from "../../../common/data-types";
import { coerce, coerceToNumber } from "../../coercion";
import type { AggregateCall } from "../../function-definition";
import { toFullInterval } from "../../interval-types";
import { isTemporal } from "../../operators/datetimes";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import { isInterval } from "../../types";
import { arrayType, DOUBLE, castSql, type Value } from "../../values";
import { defineAggregate, type FunctionGroup, getPositiveLiteral, getLiteralString } from "../define";
import { propagateNull, when } from "../sql-builders";

/** Returns one result for a scalar percentage, or an array for an array. Either is null if there are no values. */
function forEachFraction(call: AggregateCall, type: DataType, template: (fraction: number) => string): Value {
  const percentage = call.arg(1);
  const result = percentage.type.kind === "array" ? arrayType(type) : type;
  const results = (percentage.literals ?? [getLiteralString(call, 1, "the percentage", result)]).map((literal) => {
    const fraction = Number(literal ?? NaN);
    return fraction >= 0 && fraction <= 1
      ? castSql(type, template(fraction)).sql
      : throwAnalysisError(`The percentage must be from 0 to 1, but got ${literal}.`);
  });
  if (result === type) return { type, sql: results.join() };
  return castSql(result, propagateNull(results.slice(0, 1), `[${results.join(", ")}]`));
}

/** Between two equal values DuckDB still interpolates, which can change the last digit. */
function buildContinuous(call: AggregateCall, sql: string, fraction: number): string {
  const literal = fraction.toExponential();
  const interpolated = call.aggregate("quantile_cont", [sql, literal]);
  if (fraction === 0.5) return interpolated;
  const discreteValue = call.aggregate("quantile_disc", [sql, literal]);
  const weight = `((${call.aggregate("count", [sql])} - 1) * ${Math.abs(fraction).toExponential()} % 1)`;
  return when(
    `${interpolated} = ${discreteValue} * (1 - ${weight}) + ${discreteValue} * ${weight}`,
    discreteValue,
    interpolated,
  );
}

/** Spark computes the rank in doubles, so 0.07 of 100 rows is row 8. DuckDB's quantile_disc returns row 7. */
function buildDiscrete(call: AggregateCall, sql: string, fraction: number): string {
  const values = call.aggregate("list", [sql], { filter: `${sql} IS NOT NULL` });
  const rank = `greatest(CAST(ceil(len(${values}) * ${Math.abs(fraction).toExponential()}) AS BIGINT), 1)`;
  return `list_sort(${values}, '${fraction < 0 ? "DESC" : "ASC"}')[${rank}]`;
}

/** The parser passes WITHIN GROUP as three arguments: value, percentage and whether the order is descending. */
function compileExact(call: AggregateCall, buildPercentile: typeof buildDiscrete): Value {
  const value = call.arg(0);
  const type = isInterval(value.type) ? toFullInterval(value.type) : DOUBLE;
  const { sql } = type === DOUBLE ? coerce(value, DOUBLE) : castSql(DOUBLE, value.sql);
  const descending = call.args[2]?.constant === true;
  const buildAtFraction = (fraction: number): string => {
    // A negative fraction selects descending order.
    const found = buildPercentile(call, sql, descending ? -fraction || 1 : fraction);
    return type === DOUBLE ? found : `trunc(${found})`;
  };
  return call.args.length === 1 ? castSql(type, buildAtFraction(0.5)) : forEachFraction(call, type, buildAtFraction);
}

function compilePercentile(call: AggregateCall): Value {
  const result = compileExact(call, buildContinuous);
  return call.args.length > 2
    ? throwUnsupported({ feature: "percentile with frequencies", hint: "Repeat the rows with explode." }, result.type)
    : result;
}

const DEFAULT_ACCURACY = 10_000;

/** Spark returns the minimum or maximum if the percentage is within 1 / accuracy of 0 or 1. */
function compileApproximate(call: AggregateCall): Value {
  const value = isTemporal(call.arg(0)) ? call.arg(0) : coerceToNumber(call.arg(0));
  const accuracy = call.args.length > 2 ? getPositiveLiteral(call, 2, "the accuracy") : DEFAULT_ACCURACY;
  return forEachFraction(call, value.type, (fraction) => {
    if (fraction <= 1 / accuracy) return call.aggregate("min", [value.sql]);
    if (fraction >= 1 - 1 / accuracy) return call.aggregate("max", [value.sql]);
    return buildDiscrete(call, value.sql, fraction);
  });
}

const LITERALS_NOTE = "The percentages are literals.";

export const PERCENTILES: FunctionGroup = {
  median: defineAggregate(1, (call) => compileExact(call, buildContinuous)),
  percentile: defineAggregate([2, 3], compilePercentile, `${LITERALS_NOTE} No frequencies.`),
  percentile_cont: defineAggregate(3, (call) => compileExact(call, buildContinuous), LITERALS_NOTE),
  percentile_disc: defineAggregate(3, (call) => compileExact(call, buildDiscrete), LITERALS_NOTE),
  "percentile_approx approx_percentile": defineAggregate(
    [2, 3],
    compileApproximate,
    `${LITERALS_NOTE} The answer is exact, and [Spark's may not be](#what-sql-leaves-open).`,
  ),
};
