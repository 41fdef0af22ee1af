/** Aggregates and window functions. */
import { type DataType, MAX_DECIMAL_PRECISION } from "../../../common/data-types";
import type { AnyCall } from "../../dialect";
import { isFloating, isIntegral, isNested } from "../../types";
import { BOOLEAN, decimalType, DOUBLE, INT, type Value } from "../../values";
import { cast } from "../casts";
import { type FunctionRenderer, type RendererMap, renderIf, isAtLeast, throwUnsupportedArguments } from "./renderers";
import { requireComparable } from "../operators";
import { trinoTryCast } from "../types";

const renderAggregate = (name: string, type?: Value["type"]): FunctionRenderer =>
  renderIf(
    (args) => args.length === 1,
    (call, result) => call.aggregate(name, [cast(call.arg(0), type ?? result).sql]),
  );

/** Trino's max ignores NaN, which Spark treats as the greatest number. */
const renderMax: FunctionRenderer = (call, result) => {
  const { sql } = requireComparable(call.arg(0));
  const greatest = call.aggregate("max", [sql]);
  return isFloating(result) ? `if(${call.aggregate("bool_or", [`is_nan(${sql})`])}, nan(), ${greatest})` : greatest;
};

/** Trino raises an error if a sum exceeds 38 digits, and an aggregate has no `try`. */
const canOverflowInTrino = (result: DataType): boolean =>
  result.kind === "decimal" && result.precision === MAX_DECIMAL_PRECISION;

const renderTrySum = renderIf(
  (_, result) => !canOverflowInTrino(result),
  (call, result) => {
    const addend = cast(call.arg(0), isIntegral(result) ? decimalType(MAX_DECIMAL_PRECISION, 0) : result);
    return trinoTryCast(result, call.aggregate("sum", [addend.sql])).sql;
  },
);

const renderExtremeBy: FunctionRenderer = renderIf(
  ([, key]) => key !== undefined && !isNested(key.type),
  (call) => {
    const [value, key] = [call.arg(0).sql, call.arg(1)];
    const found = call.aggregate(call.name, [value, key.sql]);
    if (!isFloating(key.type) || call.name === "min_by") return found;
    const isNan = `is_nan(${key.sql})`;
    return `if(${call.aggregate("bool_or", [isNan])}, ${call.aggregate("max_by", [value, isNan])}, ${found})`;
  },
);

const renderCollectList = (call: AnyCall): string =>
  `filter(coalesce(${call.aggregate("array_agg", [call.arg(0).sql])}, ARRAY[]), x -> x IS NOT NULL)`;

const renderNullTreatment = ({ ignoreNulls }: AnyCall, flag?: Value): string =>
  ignoreNulls || flag?.constant === true ? " IGNORE NULLS" : "";

const renderFirstOrLast =
  (name: string): FunctionRenderer =>
  (call, result) =>
    call.windowed
      ? call.over(`${name}(${call.arg(0).sql})${renderNullTreatment(call, call.args[1])}`)
      : throwUnsupportedArguments(call, result);

const renderOffsetFunction: FunctionRenderer = renderIf(
  ([, offset]) => !offset || isAtLeast(offset, 0),
  (call, result) => {
    const args = call.args.map((value, i) => cast(value, i === 1 ? INT : result).sql);
    return call.over(`${call.name}(${args.join(", ")})${renderNullTreatment(call)}`);
  },
);

export const AGGREGATE_RENDERERS: RendererMap = {
  count: renderIf(
    (args) => args.length === 1,
    (call) => call.aggregate("count", [call.arg(0).sql]),
  ),
  count_if: renderAggregate("count_if", BOOLEAN),
  sum: renderAggregate("sum"),
  try_sum: renderTrySum,
  "avg mean": renderAggregate("avg"),
  try_avg: renderIf((_, result) => !canOverflowInTrino(result), renderAggregate("avg")),
  min: (call) => call.aggregate("min", [requireComparable(call.arg(0)).sql]),
  max: renderMax,
  "min_by max_by": renderExtremeBy,
  "bool_and every": renderAggregate("bool_and"),
  "bool_or any some": renderAggregate("bool_or"),
  "stddev stddev_samp std": renderAggregate("stddev_samp", DOUBLE),
  stddev_pop: renderAggregate("stddev_pop", DOUBLE),
  "variance var_samp": renderAggregate("var_samp", DOUBLE),
  var_pop: renderAggregate("var_pop", DOUBLE),
  "collect_list array_agg": renderCollectList,
  collect_set: (call) => `array_distinct(${renderCollectList(call)})`,

  "row_number rank dense_rank percent_rank cume_dist": (call) => call.over(`${call.name}()`),
  ntile: (call) => call.over(`ntile(${call.args[0]?.sql ?? 1})`),
  "lag lead": renderOffsetFunction,
  "first first_value": renderFirstOrLast("first_value"),
  "last last_value": renderFirstOrLast("last_value"),
  nth_value: (call) => call.over(`nth_value(${call.arg(0).sql}, ${call.arg(1).sql})${renderNullTreatment(call)}`),
};
