/** Slower forms of the operations whose overflow DuckDB reports without identifying the expression. */
import { formatType } from "../common/data-types";
import type { Dialect } from "./dialect";
import { withArguments } from "./functions/define";
import { buildRaiseSql, hasExplicitError, NO_TRY_FUNCTION } from "./runtime-errors";
import { bindValue, buildErrorSql, type Value } from "./values";

/**
 * Returns the result of `build`, or raises an error that names the expression where DuckDB cannot compute it.
 * `operands` are bound, because try() accepts neither a subquery nor a volatile function, and must not catch their errors.
 */
export function checkRange<const Operands extends readonly Value[]>(
  operands: Operands,
  build: (operands: { -readonly [I in keyof Operands]: Value }) => Value,
  tryFunction = NO_TRY_FUNCTION,
): Value {
  const bindNext = (bound: Value[]): Value => {
    const operand = operands[bound.length];
    if (operand) return bindValue(operand, (value) => bindNext([...bound, value]));
    const { type, sql } = build(bound as Parameters<typeof build>[0]);
    if (hasExplicitError(sql)) return { type, sql };
    const error = buildRaiseSql(`The result is out of range for ${formatType(type)}.`, [], tryFunction);
    // The list distinguishes a null result from an error.
    return { type, sql: `coalesce(try([${sql}]), [${error}])[1]` };
  };
  return bindNext([]);
}

const DATETIME_FUNCTIONS = new Set(
  `add_months date_add date_from_unix_date date_sub dateadd from_unixtime make_dt_interval make_ym_interval
  timestamp_micros timestamp_millis timestamp_seconds timestampadd`.split(/\s+/),
);

export const compileCheckedCall: Dialect["call"] = (definition, call) => {
  if (DATETIME_FUNCTIONS.has(call.name)) {
    return checkRange(call.args, (args) => definition.compile({ ...call, ...withArguments(call, args) }));
  }
  if (!["sum", "avg", "mean"].includes(call.name) || call.arg(0).type.kind !== "decimal")
    return definition.compile(call);
  const { type, sql } = definition.compile({ ...call, name: `try_${call.name}` });
  const error = buildErrorSql(`The result overflows ${formatType(type)}.`);
  return {
    type,
    sql: `coalesce(${sql}, CASE WHEN ${call.aggregate("count", [call.arg(0).sql])} > 0 THEN ${error} END)`,
  };
};

export const checkFrameKey: NonNullable<Dialect["checkFrameKey"]> = (key, offsets) =>
  offsets.reduce(
    (value, offset) =>
      checkRange([value], ([{ type, sql }]) => ({
        type,
        sql: `CASE WHEN ${sql} ${offset} IS NOT NULL THEN ${sql} END`,
      })),
    key,
  );
