/** Clauses that group rows by collated columns. As on Spark, a group is represented by its first value. */
import type { Compilation } from "../analyzer/compilation";
import { withSqlOffset } from "../errors";
import type { SetOperation } from "../parser/ast";
import type { Value } from "../values";
import { toCollationKey } from "./keys";
import { isCollated } from "./types";

/** Returns the key by which the clause at `pos` groups `value`. */
export function compileGroupKey(compilation: Compilation, value: Value, pos: number): Value {
  if (!isCollated(value)) return value;
  compilation.collatedGroupingPos ??= pos;
  const buildKey = (): Value => withSqlOffset(pos, () => toCollationKey(value));
  return compilation.catchUnsupported(pos, buildKey, () => value);
}

export const buildKeyList = (compilation: Compilation, columns: readonly Value[], pos: number): string =>
  columns.map((column) => compileGroupKey(compilation, column, pos).sql).join(", ");

/** `left` and `right` are queries in parentheses that have `columns`. UNION ALL compares nothing, and is not built here. */
export function buildCollatedSetOperation(
  compilation: Compilation,
  { operator, all, pos }: SetOperation,
  columns: readonly Value[],
  [left, right]: readonly string[],
): string {
  const [leftCount, rightCount] = ["count(*) FILTER (is_left)", "count(*) FILTER (NOT is_left)"];
  const copyCount = {
    UNION: "1",
    INTERSECT: `least(${leftCount}, ${rightCount}${all ? "" : ", 1"})`,
    EXCEPT: all ? `${leftCount} - ${rightCount}` : `CAST(${rightCount} = 0 AS INTEGER)`,
  }[operator];
  const names = [...new Set(columns.map(({ sql }) => sql))];
  const firstValues = names.map((name) => `first(${name} ORDER BY is_left DESC) AS ${name}`).join(", ");
  const rows = `SELECT *, true AS is_left FROM ${left} UNION ALL SELECT *, false FROM ${right}`;
  const keys = buildKeyList(compilation, columns, pos);
  const groups = `SELECT ${firstValues}, unnest(range(${copyCount})) FROM (${rows}) GROUP BY ${keys}`;
  return `SELECT ${names.join(", ")} FROM (${groups})`;
}
