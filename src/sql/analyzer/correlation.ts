/** Where a subquery may use the query around it. Spark turns each subquery into a join, or rejects it. */
import { containsKind, type DataType } from "../../common/data-types";
import type { Traced } from "../lineage/origins";
import { throwAnalysisError } from "../errors";
import type { Expression } from "../parser/ast";
import { isSameType } from "../types";
import { findGeneratedNames } from "./compilation";
import type { Context, Environment } from "./context";
import { findLocal } from "./names";
import { splitConjuncts, containsNode } from "./search";

/** Records that a subquery references `value`, which belongs to the outer query. */
export function recordOuterReference<T extends Traced>({ outer }: Environment, value: T, pos: number): T {
  for (const name of findGeneratedNames(value.sql)) outer?.used.add(name);
  outer?.positions.push(pos);
  if (outer && containsKind(value.type, "map")) outer.usesMap = true;
  return value;
}

/** Returns the result of `compile`, and the offset of its first outer reference, if any. */
export function trackOuterReferences<T>(
  { outer }: Environment,
  compile: () => T,
): [result: T, pos: number | undefined] {
  const before = outer?.positions.length ?? 0;
  return [compile(), outer?.positions[before]];
}

export function rejectOuterReference(pos: number | undefined, where: string, hint = "Use a join."): void {
  if (pos === undefined) return;
  throwAnalysisError({ message: `Spark does not let a subquery use an outer column ${where}.`, hint }, pos);
}

/** Records a correlation that Spark allows as unsupported, if the dialect lacks it. */
export function checkDialectCorrelation({ compilation }: Environment, pos: number | undefined, where: string): void {
  if (pos !== undefined)
    compilation.catchUnsupported(
      pos,
      () => compilation.dialect.correlate(where),
      () => {},
    );
}

export function compileUncorrelated<T>(environment: Environment, where: string, compile: () => T): T {
  const [result, pos] = trackOuterReferences(environment, compile);
  rejectOuterReference(pos, where);
  return result;
}

/** Whether an expression names a column of these rows, or one that they lack. */
export const usesColumn = (rows: Context, node: Expression, which: "own" | "outer"): boolean =>
  containsNode(
    node,
    (each) => each.kind === "name" && (findLocal(rows, each.parts) !== undefined) === (which === "own"),
  );

/** Returns the first conjunct that correlates `rows` with the outer query other than by equality with a column. */
export function findNonEqualityCorrelation(rows: Context, condition: Expression): Expression | undefined {
  const outer = rows.outer && { ...rows.outer.context, grouping: undefined, aliases: undefined };
  const isOuter = (each: Expression): boolean =>
    each.kind === "name" && usesColumn(rows, each, "outer") && outer !== undefined && usesColumn(outer, each, "own");
  const equatesColumn = (part: Expression): boolean => {
    if (part.kind !== "operator" || !["=", "<=>"].includes(part.operator)) return false;
    const own = part.operands.filter((operand) => usesColumn(rows, operand, "own"));
    return own.length === 1 && ["name", "cast"].includes(own[0]?.kind ?? "");
  };
  return splitConjuncts(condition).find(
    (part) => !equatesColumn(part) && usesColumn(rows, part, "own") && containsNode(part, isOuter),
  );
}

/**
 * Returns the parts of `condition` that equate a column of `rows` with an outer value other than a column of the same
 * type. Spark 4.1 loses track of that outer value: a LIMIT then counts across all outer rows, and an inner join fails.
 */
export function findComputedEqualities(rows: Context, condition: Expression): Expression[] {
  const findType = (context: Context | undefined, node: Expression): DataType | undefined =>
    context && node.kind === "name" ? findLocal(context, node.parts)?.type : undefined;
  return splitConjuncts(condition).filter((part) => {
    if (part.kind !== "operator" || !["=", "<=>"].includes(part.operator)) return false;
    const own = part.operands.find((operand) => usesColumn(rows, operand, "own"));
    const outer = part.operands.find(
      (operand) => !usesColumn(rows, operand, "own") && usesColumn(rows, operand, "outer"),
    );
    if (!own || !outer || !["name", "cast"].includes(own.kind)) return false;
    const [ownType, outerType] = [findType(rows, own), findType(rows.outer?.context, outer)];
    return !ownType || !outerType || !isSameType(ownType, outerType);
  });
}

export function rejectComputedEquality(
  { compilation }: Environment,
  equality: Expression | undefined,
  where: string,
): void {
  if (!equality) return;
  const feature = `a column that equals a computed or differently typed outer value ${where}, which Spark 4.1 mishandles`;
  compilation.recordUnsupported(
    { feature, hint: "Select that value, with the column's type, in a subquery first." },
    equality.pos,
  );
}
