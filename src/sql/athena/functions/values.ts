/** Mathematical functions, conditionals and collections. */
import { MAX_DECIMAL_PRECISION } from "../../../common/data-types";
import { compare as compareWith } from "../../operators/comparison";
import type { ArithmeticOperator } from "../../parser/ast";
import { findWiderType, isDatetime, isFloating, isIntegral, isNested, isNumeric } from "../../types";
import { BOOLEAN, decimalType, DOUBLE, INT, STRING } from "../../values";
import { cast } from "../casts";
import {
  castAll,
  type FunctionRenderer,
  type RendererMap,
  renderIf,
  castToCommonType,
  isAtLeast,
  throwUnsupportedArguments,
  withArgumentTypes,
} from "./renderers";
import { arithmetic, compare, subscript, tryArithmetic } from "../operators";
import { trinoTryCast, trinoCast } from "../types";

/** Spark rounds the digits that a double prints, so 1.005 gives 1.01; Trino does that only in a cast to decimal. */
const renderRound: FunctionRenderer = (call, result) => {
  const [value, scale] = [call.arg(0), call.args[1]];
  if (scale && !isAtLeast(scale, 0)) return throwUnsupportedArguments(call, result);
  if (!isFloating(result)) return cast(value, result).sql;
  const { sql } = cast(value, DOUBLE);
  const rounded = trinoTryCast(decimalType(MAX_DECIMAL_PRECISION, Number(scale?.constant ?? 0)), sql);
  return `coalesce(${trinoCast(DOUBLE, rounded.sql).sql}, ${sql})`;
};

const renderFloorOrCeil = (name: string): FunctionRenderer =>
  renderIf(
    (args) => args.length === 1,
    ({ arg }) =>
      `${name}(${arg(0).type.kind === "decimal" || isIntegral(arg(0).type) ? arg(0).sql : cast(arg(0), DOUBLE).sql})`,
  );

const renderLogarithm = (name: string): FunctionRenderer =>
  withArgumentTypes([DOUBLE], (x) => `CASE WHEN NOT ${x} <= 0 THEN ${name}(${x}) END`);

/** Spark skips nulls, and treats NaN as the greatest number, as Trino's sort does. */
const renderExtreme = (position: number): FunctionRenderer =>
  renderIf(
    (_, result) => !isNested(result),
    ({ args }, result) =>
      `element_at(array_sort(filter(ARRAY[${castAll(args, result).join(", ")}], x -> x IS NOT NULL)), ${position})`,
  );

/** Trino's element_at returns null for an index that is out of bounds, where its subscript raises an error. */
const renderElementAt: FunctionRenderer = (call, result) => {
  const [base, key] = [call.arg(0), call.arg(1)];
  if (base.type.kind === "map") {
    // Unlike a subscript, element_at widens the map's keys to hold a numeric key.
    const keyType = isNumeric(base.type.key) && isNumeric(key.type) && findWiderType(base.type.key, key.type);
    return subscript(keyType ? trinoCast({ ...base.type, key: keyType }, base.sql) : base, key).sql;
  }
  if (!isIntegral(key.type)) return throwUnsupportedArguments(call, result);
  if (call.name === "try_element_at") return `element_at(${base.sql}, ${key.sql})`;
  const fromEnd = `cardinality(${base.sql}) + 1 + ${key.sql}`;
  return `${base.sql}[${isAtLeast(key, 0) ? key.sql : `if(${key.sql} < 0, ${fromEnd}, ${key.sql})`}]`;
};

const renderGet = renderIf(
  ([array]) => array?.type.kind === "array",
  ({ arg }) => {
    const { sql } = cast(arg(1), INT);
    return `element_at(${arg(0).sql}, if(${sql} >= 0, CAST(${sql} AS bigint) + 1))`;
  },
);

const renderTryArithmetic = (operator: ArithmeticOperator): FunctionRenderer =>
  renderIf(
    (args) => !args.some(({ type }) => isDatetime(type)),
    ({ arg }) => tryArithmetic(operator, arg(0), arg(1)).sql,
  );

/** Both engines fail on a null key, and on one that comes twice. */
const renderMap: FunctionRenderer = (call, result) => {
  if (result.kind !== "map" || call.args.length === 0 || isNested(result.key) || isFloating(result.key)) {
    return throwUnsupportedArguments(call, result);
  }
  const lists = [result.key, result.value].map((type, side) =>
    castAll(
      call.args.filter((_, i) => i % 2 === side),
      type,
    ),
  );
  return `MAP(${lists.map((list) => `ARRAY[${list.join(", ")}]`).join(", ")})`;
};

const isScalarArray: Parameters<typeof renderIf>[0] = ([array]) =>
  array?.type.kind === "array" && !isNested(array.type.element) && !isFloating(array.type.element);

export const VALUE_RENDERERS: RendererMap = {
  abs: ({ arg }, result) => `abs(${cast(arg(0), result).sql})`,
  round: renderRound,
  floor: renderFloorOrCeil("floor"),
  "ceil ceiling": renderFloorOrCeil("ceil"),
  "sign signum": withArgumentTypes([DOUBLE], (x) => `sign(${x})`),
  sqrt: withArgumentTypes([DOUBLE], (x) => `sqrt(${x})`),
  exp: withArgumentTypes([DOUBLE], (x) => `exp(${x})`),
  "pow power": withArgumentTypes([DOUBLE, DOUBLE], (x, y) => `power(${x}, ${y})`),
  "ln log": renderLogarithm("ln"),
  log10: renderLogarithm("log10"),
  mod: ({ arg }) => arithmetic("%", arg(0), arg(1)).sql,
  try_add: renderTryArithmetic("+"),
  try_subtract: renderTryArithmetic("-"),
  try_multiply: renderTryArithmetic("*"),
  try_divide: renderTryArithmetic("/"),
  try_mod: renderTryArithmetic("%"),
  isnan: withArgumentTypes([DOUBLE], (x) => `coalesce(is_nan(${x}), false)`),

  "coalesce nvl ifnull": ({ args }, result) =>
    `coalesce(${[...castAll(args, result), ...(args[1] ? [] : ["NULL"])].join(", ")})`,
  if: ({ arg, args }, result) => `if(${cast(arg(0), BOOLEAN).sql}, ${castAll(args.slice(1), result).join(", ")})`,
  nvl2: ({ arg, args }, result) => `if(${arg(0).sql} IS NOT NULL, ${castAll(args.slice(1), result).join(", ")})`,
  nullif: ({ arg }) => `if(${compareWith("=", arg(0), arg(1), { cast, compare }).sql}, NULL, ${arg(0).sql})`,
  isnull: ({ arg }) => `(${arg(0).sql} IS NULL)`,
  isnotnull: ({ arg }) => `(${arg(0).sql} IS NOT NULL)`,
  greatest: renderExtreme(-1),
  least: renderExtreme(1),
  "boolean tinyint smallint int bigint float double decimal string binary date timestamp": ({ arg }, result) =>
    cast(arg(0), result).sql,

  array: ({ args }) => `ARRAY[${castToCommonType(args).join(", ")}]`,
  struct: ({ args }) => `ROW(${args.map(({ sql }) => sql).join(", ")})`,
  named_struct: ({ args }) => `ROW(${args.flatMap(({ sql }, i) => (i % 2 ? [sql] : [])).join(", ")})`,
  "size cardinality array_size": ({ arg }) => (arg(0).type.kind === "void" ? "NULL" : `cardinality(${arg(0).sql})`),
  get: renderGet,
  "element_at try_element_at": renderElementAt,
  array_contains: renderIf(isScalarArray, ({ arg }) => `contains(${arg(0).sql}, ${arg(1).sql})`),
  array_distinct: renderIf(isScalarArray, ({ arg }) => `array_distinct(${arg(0).sql})`),
  array_join: renderIf(
    ([array, , filler]) => array?.type.kind === "array" && array.type.element.kind === "string" && !filler,
    ({ arg }) => `array_join(filter(${arg(0).sql}, x -> x IS NOT NULL), ${cast(arg(1), STRING).sql})`,
  ),
  sort_array: renderIf(
    (args, result) => args.length === 1 && isScalarArray(args, result),
    ({ arg }) => `(filter(${arg(0).sql}, x -> x IS NULL) || array_sort(filter(${arg(0).sql}, x -> x IS NOT NULL)))`,
  ),
  map: renderMap,
  map_keys: ({ arg }) => `map_keys(${arg(0).sql})`,
  map_values: ({ arg }) => `map_values(${arg(0).sql})`,
};
