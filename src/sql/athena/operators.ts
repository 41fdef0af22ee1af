import { type DataType, MAX_DECIMAL_PRECISION } from "../../common/data-types";
import type { Dialect } from "../dialect";
import * as duckDb from "../operators/access";
import { buildComparisonSql } from "../operators/comparison";
import { like as checkLike } from "../operators/like";
import { resolveArithmeticTypes } from "../operators/operand-types";
import { throwUnsupported } from "../errors";
import type { ArithmeticOperator, ComparisonOperator } from "../parser/ast";
import { toDecimalType, isFloating, isNested } from "../types";
import { BOOLEAN, decimalType, INT, STRING, type Value } from "../values";
import { cast } from "./casts";
import { athenaName, athenaText, trinoCast } from "./types";

const BITWISE: Partial<Record<ArithmeticOperator, string>> = {
  "&": "bitwise_and",
  "|": "bitwise_or",
  "^": "bitwise_xor",
};

/** Applies `operator` to operands that already have the types that Spark casts them to. */
function applyOperator(operator: ArithmeticOperator, a: Value, b: Value, result: DataType): Value {
  if (BITWISE[operator]) return trinoCast(result, `${BITWISE[operator]}(${a.sql}, ${b.sql})`);
  if (isFloating(result) && ["/", "%"].includes(operator) && !b.constant) {
    // Trino raises "Division by zero" only for exact types.
    const divisor = `if(${b.sql} = 0 AND ${a.sql} IS NOT NULL, 1 / 0, ${b.sql})`;
    return { type: result, sql: `(${a.sql} ${operator} ${divisor})` };
  }
  if (a.type.kind !== "decimal")
    return { type: result, sql: `(${a.sql} ${operator === "div" ? "/" : operator} ${b.sql})` };
  const [scaleA, scaleB, { scale }] = [a.type.scale, toDecimalType(b.type).scale, toDecimalType(result)];
  const reducesScale =
    operator === "/" ? scale < Math.max(scaleA, scaleB) : operator === "*" && scaleA + scaleB > scale;
  if (reducesScale || operator === "div") throwUnsupportedDecimals(operator, result);
  // In Trino, a quotient has the larger scale of its operands.
  const dividend = operator === "/" ? trinoCast(decimalType(MAX_DECIMAL_PRECISION, scale), a.sql) : a;
  return trinoCast(result, `${dividend.sql} ${operator} ${b.sql}`);
}

/** An overflow or a divisor of zero is an error. */
export function arithmetic(operator: ArithmeticOperator, left: Value, right: Value): Value {
  const types = resolveArithmeticTypes(operator, left, right);
  return applyOperator(operator, cast(left, types.left), cast(right, types.right), types.result);
}

/** Returns true if Trino's intermediate decimal can overflow where Spark's result fits. */
function canOverflowEarly(operator: ArithmeticOperator, left: DataType, right: DataType, result: DataType): boolean {
  if (left.kind !== "decimal" || right.kind !== "decimal" || result.kind !== "decimal") return false;
  return operator === "/"
    ? left.precision - left.scale + result.scale > MAX_DECIMAL_PRECISION
    : result.scale < Math.max(left.scale, right.scale);
}

function throwUnsupportedDecimals(operator: ArithmeticOperator, result: DataType): never {
  const hint = "Cast them to double or to fewer digits.";
  return throwUnsupported({ feature: `${operator} on these decimals`, hint }, result);
}

/** An overflow or a divisor of zero gives null. An error within an operand is still an error. */
export function tryArithmetic(operator: ArithmeticOperator, left: Value, right: Value): Value {
  const types = resolveArithmeticTypes(operator, left, right);
  if (canOverflowEarly(operator, types.left, types.right, types.result))
    throwUnsupportedDecimals(operator, types.result);
  const operands = [cast(left, types.left, true), cast(right, types.right, true)].map(({ sql }) => `ARRAY[${sql}]`);
  const body = applyOperator(operator, { type: types.left, sql: "x" }, { type: types.right, sql: "y" }, types.result);
  return { type: types.result, sql: `zip_with(${operands.join(", ")}, (x, y) -> try(${body.sql}))[1]` };
}

export function requireComparable(value: Value): Value {
  return isNested(value.type) ? throwUnsupported("comparing or sorting arrays and structs") : value;
}

/** Trino sorts NaN beside the nulls. */
export function sortKey(value: Value): Value {
  const { type, sql } = requireComparable(value);
  return isFloating(type) ? { type, sql: `if(is_nan(${sql}), infinity(), ${sql})` } : value;
}

/** To Spark, NaN equals itself and is above every other number; in Trino no comparison with it holds. */
export function compare(operator: ComparisonOperator, a: Value, b: Value): string {
  const comparison = buildComparisonSql(operator, requireComparable(a).sql, b.sql);
  if (!isFloating(a.type) || operator === "<=>") return comparison;
  if (typeof b.constant === "number")
    return operator.startsWith(">") ? `(${comparison} OR is_nan(${a.sql}))` : comparison;
  const [nanA, nanB] = [`is_nan(${a.sql})`, `is_nan(${b.sql})`];
  return `CASE WHEN ${nanA} OR ${nanB} THEN ${nanA} ${operator} ${nanB} ELSE ${comparison} END`;
}

export const like: Dialect["like"] = (subject, pattern, options) => {
  checkLike(subject, pattern, options, String);
  const [text, mask] = [subject, pattern].map((value) => {
    const { sql } = cast(value, STRING);
    return options.ignoreCase ? `lower(${sql})` : sql;
  });
  const { escape = "\\" } = options;
  const escapes = String(pattern.constant ?? escape).includes(escape);
  return { type: BOOLEAN, sql: `(${text} LIKE ${mask}${escapes ? ` ESCAPE ${athenaText(escape)}` : ""})` };
};

export function field(base: Value, name: string): Value {
  const { type } = duckDb.field(base, name);
  if (base.type.kind === "map") return subscript(base, { type: STRING, sql: athenaText(name), constant: name });
  const member = athenaName(name.toLowerCase());
  return {
    type,
    sql: base.type.kind === "array" ? `transform(${base.sql}, x -> x.${member})` : `${base.sql}.${member}`,
  };
}

/** An array index that is out of bounds is an error. A missing map key gives null. */
export function subscript(base: Value, index: Value): Value {
  const { type } = duckDb.subscript(base, index);
  if (base.type.kind === "map") return { type, sql: `element_at(${base.sql}, ${cast(index, base.type.key).sql})` };
  if (typeof index.constant === "string") return field(base, index.constant);
  const { sql, constant } = cast(index, INT);
  const position = typeof constant === "number" && constant >= 0 ? constant + 1 : `CAST(${sql} AS bigint) + 1`;
  return { type, sql: `${base.sql}[${position}]` };
}
