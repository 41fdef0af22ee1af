import type { DataType } from "../../common/data-types";
import { coerce } from "../coercion";
import type { WindowCall } from "../function-definition";
import { DOUBLE, INT, nullValue, castSql, type Value } from "../values";
import {
  type Arity,
  toArityRange,
  type FunctionEntry,
  type FunctionGroup,
  getLiteralInt,
  getPositiveLiteral,
  VARIADIC,
} from "./define";

function defineWindow(arity: Arity, compile: (call: WindowCall) => Value, limits?: string): FunctionEntry {
  return { kind: "window", arity: toArityRange(arity), compile, limits };
}

/** Spark accepts and ignores arguments of rank, dense_rank and percent_rank. */
const defineRanking = (type: DataType, maxArguments = 0): FunctionEntry =>
  defineWindow([0, maxArguments], (call) => castSql(type, call.over(`${call.name}()`)));

const formatNullTreatment = (call: WindowCall): string => (call.ignoreNulls ? " IGNORE NULLS" : "");

function compileLagOrLead(call: WindowCall): Value {
  const { type, sql } = call.arg(0);
  const offset = call.args.length > 1 ? getLiteralInt(call, 1, "the offset", type) : 1;
  const fallback = coerce(call.args[2] ?? nullValue(type), type);
  const direction = (call.name === "lag") === offset > 0 ? "lag" : "lead";
  return castSql(
    type,
    call.over(`${direction}(${sql}, ${Math.abs(offset)}, ${fallback.sql}${formatNullTreatment(call)})`),
  );
}

function compileNthValue(call: WindowCall): Value {
  const { type, sql } = call.arg(0);
  return castSql(
    type,
    call.over(`nth_value(${sql}, ${getPositiveLiteral(call, 1, "the position", type)}${formatNullTreatment(call)})`),
  );
}

export const WINDOWS: FunctionGroup = {
  row_number: defineRanking(INT),
  "rank dense_rank": defineRanking(INT, VARIADIC),
  percent_rank: defineRanking(DOUBLE, VARIADIC),
  cume_dist: defineRanking(DOUBLE),
  ntile: defineWindow(1, (call) =>
    castSql(INT, call.over(`ntile(${getPositiveLiteral(call, 0, "the number of buckets", INT)})`)),
  ),
  "lag lead": defineWindow([1, 3], compileLagOrLead, "The offset is a literal."),
  nth_value: defineWindow(2, compileNthValue),
};
