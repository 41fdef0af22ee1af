import { coerce, coerceToNumber } from "../../coercion";
import type { AggregateCall } from "../../function-definition";
import { DOUBLE, buildErrorSql, buildUnsupportedSql, castSql, type Value } from "../../values";
import { compileAvg, compileCount } from "./basic";
import { defineAggregate, type FunctionEntry, type FunctionGroup, withArguments } from "../define";
import { buildCase, NAN, mapList, propagateNull, when } from "../sql-builders";

const PRECISION_NOTE = "May differ in the [last digits](#what-sql-leaves-open). Fails on numbers past 1e75.";

/** Computes a DuckDB aggregate over the rows in which no operand is null. */
type Aggregator = (duckFunction: string, ...operands: string[]) => string;

/** Guards against NaN, infinities and overflowing squares: DuckDB raises an error where Spark returns NaN. */
function defineStatistic(
  variableCount: number,
  minRowCount: number,
  template: (aggregate: Aggregator, ...operands: string[]) => string,
): FunctionEntry {
  const compile = (call: AggregateCall): Value => {
    const operands = call.args.map((value) => coerce(value, DOUBLE).sql);
    const present = operands.map((x) => `${x} IS NOT NULL`).join(" AND ");
    const isInRange = operands.map((x) => `abs(${x}) < 1e75`).join(" AND ");
    const finite = operands.map((x) => `isfinite(${x})`).join(" AND ");
    const countRows = (filter: string): string => call.aggregate("count", operands.slice(0, 1), { filter });
    const branches = [
      [`${countRows(present)} < ${minRowCount}`, "NULL"],
      [`${countRows(`${present} AND NOT (${finite})`)} > 0`, NAN],
      [`${countRows(`NOT (${isInRange})`)} > 0`, buildUnsupportedSql(`${call.name} of numbers past 1e75`)],
    ] as const;
    const result = template((name, ...args) => call.aggregate(name, args, { filter: isInRange }), ...operands);
    return castSql(DOUBLE, buildCase(branches, result));
  };
  return defineAggregate(variableCount, compile, PRECISION_NOTE);
}

/** A sample statistic needs at least two rows. */
const defineMoment = (name: string, variableCount: number): FunctionEntry =>
  defineStatistic(variableCount, name.endsWith("_pop") ? 1 : 2, (aggregate, ...operands) =>
    aggregate(name, ...operands),
  );

/** Computed from the collected values, because DuckDB's sums of powers lose precision if the mean is large. */
const defineStandardizedMoment = (power: number, excess: number): FunctionEntry =>
  defineStatistic(1, 1, (aggregate, x) => {
    const mean = `list_avg(${mapList(aggregate("list", x), (each) => `pow(${each} - ${aggregate("avg", x)}, ${power})`)})`;
    return `${mean} / pow(nullif(${aggregate("var_pop", x)}, 0), ${power / 2}) - ${excess}`;
  });

const defineRegression = (template: (aggregate: Aggregator, y: string, x: string) => string): FunctionEntry =>
  defineStatistic(2, 1, template);

const buildSlope = (aggregate: Aggregator, y: string, x: string): string =>
  `${aggregate("covar_pop", y, x)} / nullif(${aggregate("var_pop", x)}, 0)`;

const buildCorrelation = (aggregate: Aggregator, y: string, x: string): string =>
  when(
    `${aggregate("var_pop", y)} * ${aggregate("var_pop", x)} = 0`,
    buildErrorSql("Division by zero: an argument of corr has no variance."),
    aggregate("corr", y, x),
  );

const buildRSquared = (aggregate: Aggregator, y: string, x: string): string =>
  buildCase(
    [
      [`${aggregate("var_pop", x)} = 0`, "NULL"],
      [`${aggregate("var_pop", y)} = 0`, "1"],
    ],
    `pow(${aggregate("corr", y, x)}, 2)`,
  );

/** Applies `compilePaired` to the argument at `index`, over the rows in which neither argument is null. */
const definePairwise = (compilePaired: (call: AggregateCall) => Value, index: number): FunctionEntry =>
  defineAggregate(2, (call) => {
    const args = call.args.map(coerceToNumber);
    const { type, sql } = coerceToNumber(call.arg(index));
    const paired = {
      type,
      sql: propagateNull(
        args.map((value) => value.sql),
        sql,
      ),
    };
    return compilePaired({ ...call, ...withArguments(call, [paired]) });
  });

export const STATISTICS: FunctionGroup = {
  "stddev stddev_samp std": defineMoment("stddev_samp", 1),
  stddev_pop: defineMoment("stddev_pop", 1),
  "variance var_samp": defineMoment("var_samp", 1),
  var_pop: defineMoment("var_pop", 1),
  covar_samp: defineMoment("covar_samp", 2),
  covar_pop: defineMoment("covar_pop", 2),
  corr: defineStatistic(2, 2, buildCorrelation),
  skewness: defineStandardizedMoment(3, 0),
  kurtosis: defineStandardizedMoment(4, 3),
  regr_count: definePairwise(compileCount, 0),
  regr_avgy: definePairwise(compileAvg, 0),
  regr_avgx: definePairwise(compileAvg, 1),
  regr_sxx: defineRegression((aggregate, _, x) => `${aggregate("var_pop", x)} * ${aggregate("count", x)}`),
  regr_syy: defineRegression((aggregate, y) => `${aggregate("var_pop", y)} * ${aggregate("count", y)}`),
  regr_sxy: defineRegression((aggregate, y, x) => `${aggregate("covar_pop", y, x)} * ${aggregate("count", x)}`),
  regr_slope: defineRegression(buildSlope),
  regr_intercept: defineRegression(
    (aggregate, y, x) => `${aggregate("avg", y)} - ${buildSlope(aggregate, y, x)} * ${aggregate("avg", x)}`,
  ),
  regr_r2: defineRegression(buildRSquared),
};
