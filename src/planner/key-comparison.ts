/** Equality of the keys of two tables, in lookups, bridges and `references` checks. */
import { MAX_DECIMAL_PRECISION, parseType } from "../common/data-types";
import type { PropertyPath } from "../common/diagnostics";
import { LakeError } from "../common/errors";
import type { Column } from "./plan";
import { getExactDigits } from "./state/type-changes";

/** Throws unless the types are equal, or both are integers or decimals. Any other implicit cast can fail or mismatch. */
export function checkComparableKeys(column: Column, target: Column, targetTable: string, path: PropertyPath): void {
  if (column.type === target.type || [column, target].every(({ type }) => getExactDigits(parseType(type)))) return;
  throw new LakeError({
    code: "type-mismatch",
    path,
    message: `the type is ${column.type}, but ${targetTable}.${target.name} is ${target.type}.`,
    hint: "Cast one to the type of the other.",
  });
}

interface Operand {
  sql: string;
  type: string;
}

/**
 * Returns `left = right`. If the common type would need more than 38 digits, Spark rounds the operand with the larger
 * scale, so that 1.4 equals 1. The other operand is then cast instead: a value that overflows equals no key.
 */
export function buildKeyEquality(left: Operand, right: Operand): string {
  const [a, b] = [left, right].map(({ type }) => getExactDigits(parseType(type === "bigint" ? "decimal(20,0)" : type)));
  if (!a || !b || Math.max(a.integral, b.integral) + Math.max(a.scale, b.scale) <= MAX_DECIMAL_PRECISION) {
    return `${left.sql} = ${right.sql}`;
  }
  return a.scale < b.scale
    ? `try_cast(${left.sql} as ${right.type}) = ${right.sql}`
    : `${left.sql} = try_cast(${right.sql} as ${left.type})`;
}
