import { formatType, parseType } from "../../common/data-types";
import { cast } from "../casts";
import { assertOrderable, coerce, unifyValues } from "../coercion";
import type { Call } from "../function-definition";
import { compare } from "../operators/comparison";
import { isNested } from "../types";
import {
  BOOLEAN,
  buildCoalesce,
  evaluateOnce,
  intValue,
  STRING,
  stringValue,
  castSql,
  type Value,
  VOID,
} from "../values";
import { buildListExtreme } from "./collection/arrays";
import { type FunctionGroup, VARIADIC, defineScalar, defineTyped, getStringArg } from "./define";
import { quoteString, when } from "./sql-builders";

function coalesceValues(args: Value[]): Value {
  const { type, values } = unifyValues(args);
  return buildCoalesce(type, values);
}

/** Returns the second argument if `condition` is true, otherwise the third. */
function buildIf(call: Call, condition: string): Value {
  const { type } = unifyValues(call.args.slice(1));
  return { type, sql: when(condition, cast(call.arg(1), type).sql, cast(call.arg(2), type).sql) };
}

const buildNullIf = (value: Value, other: Value): Value =>
  evaluateOnce(value.type, [value], (bound) => when(compare("=", bound, other).sql, "NULL", bound.sql));

function compileGreatestOrLeast(call: Call): Value {
  const { type, values } = assertOrderable(unifyValues(call.args, false), call.name);
  const list = values.map(({ sql }) => sql).join(", ");
  if (!isNested(type)) return castSql(type, `${call.name}(${list})`);
  return buildListExtreme(call.name === "greatest" ? "max" : "min", `[${list}]`, type);
}

function compileAssertTrue(call: Call): Value {
  const message =
    call.args.length > 1 ? getStringArg(call, 1).sql : quoteString("The condition of assert_true is not true.");
  return castSql(VOID, when(coerce(call.arg(0), BOOLEAN).sql, "NULL", buildUserError(message)));
}

/** DuckDB's error() returns null for a null message, so null is replaced by text. */
const buildUserError = (message: string): string => `error(coalesce(${message}, 'null'))`;

export const CONDITIONALS: FunctionGroup = {
  coalesce: defineScalar([1, VARIADIC], (call) => coalesceValues(call.args)),
  "nvl ifnull": defineScalar(2, (call) => coalesceValues(call.args)),
  zeroifnull: defineScalar(1, (call) => coalesceValues([call.arg(0), intValue(0)])),
  nvl2: defineScalar(3, (call) => buildIf(call, `${call.arg(0).sql} IS NOT NULL`)),
  if: defineScalar(3, (call) => buildIf(call, coerce(call.arg(0), BOOLEAN).sql)),
  nullif: defineScalar(2, (call) => buildNullIf(call.arg(0), call.arg(1))),
  nullifzero: defineScalar(1, (call) => buildNullIf(call.arg(0), intValue(0))),
  isnull: defineScalar(1, (call) => ({ type: BOOLEAN, sql: `(${call.arg(0).sql} IS NULL)` })),
  isnotnull: defineScalar(1, (call) => ({ type: BOOLEAN, sql: `(${call.arg(0).sql} IS NOT NULL)` })),
  equal_null: defineScalar(2, (call) => compare("<=>", call.arg(0), call.arg(1))),
  "greatest least": defineScalar([2, VARIADIC], compileGreatestOrLeast),
  assert_true: defineScalar([1, 2], compileAssertTrue),
  raise_error: defineTyped([STRING], VOID, buildUserError),
};

export const CONVERSIONS: FunctionGroup = {
  "boolean tinyint smallint int bigint float double decimal string binary date timestamp": defineScalar(1, (call) =>
    cast(call.arg(0), parseType(call.name)),
  ),
  typeof: defineScalar(1, (call) => stringValue(formatType(call.arg(0).type))),
};
