/** Subqueries in expressions. */
import { toCollationKey } from "../collations/keys";
import { assertOrderable, unifyValues } from "../coercion";
import { createOrigin, getOrigins, type Traced } from "../lineage/origins";
import { formatCount, throwAnalysisError, throwUnsupported } from "../errors";
import { type Expression, type Query, type SubqueryExpression } from "../parser/ast";
import { BOOLEAN, stripQuotedText, type Value } from "../values";
import { applyOperation } from "./apply";
import { findGeneratedNames, createPlaceholder } from "./compilation";
import { toRelation, type Context, createSubqueryEnvironment, type Relation, SELECT_LIST } from "./context";
import { rejectOuterReference, recordOuterReference, usesColumn } from "./correlation";
import { compileExpression } from "./expressions";
import { compileQuery } from "./queries";
import { isCall } from "./search";

type Subquery = Relation & { correlated: boolean };

/**
 * Spark turns IN into a join, so it is never null: an unknown outcome counts as no match, and under NOT as a match.
 */
function compileInSubquery(
  { compilation: { dialect }, required }: Context,
  node: SubqueryExpression,
  operands: Value[],
  relation: Subquery,
  negated: boolean,
): Value {
  const pairs = relation.columns.map((column, i) => {
    const { values } = assertOrderable(unifyValues([operands[i] ?? column, column], true, dialect.cast), "IN");
    return values.map((value) => toCollationKey(value).sql);
  });
  const [subjects = "", candidates] = [0, 1].map((side) => pairs.map((pair) => pair[side]).join(", "));
  const holdsSubquery = stripQuotedText(subjects).includes("(SELECT ");
  // Athena runs more kinds of correlated EXISTS than of correlated IN.
  const isPlain = pairs.length === 1 && (!relation.correlated || holdsSubquery);
  // EXISTS would make the subjects outer columns, which DuckDB does not allow in a lambda.
  if (isPlain || stripQuotedText(subjects).includes("lambda ")) {
    if (pairs.length > 1 && negated)
      throwUnsupported(
        { feature: "NOT IN on several computed values", hint: "Select them in a subquery first." },
        BOOLEAN,
      );
    const test = `(${subjects}) IN (SELECT ${candidates} FROM ${relation.sql})`;
    // Only a bare IN becomes a semi join.
    return { type: BOOLEAN, sql: required?.includes(node) ? `(${test})` : `coalesce(${test}, ${negated})` };
  }
  const equalities = pairs.map((pair) => (negated ? `coalesce(${pair.join(" = ")}, true)` : pair.join(" = ")));
  const matches = dialect.where(
    relation.sql,
    equalities.join(" AND "),
    holdsSubquery ? [] : [...new Set(findGeneratedNames(subjects))],
  );
  return { type: BOOLEAN, sql: `(EXISTS (SELECT 1 FROM ${matches}))` };
}

function assertValidPosition(context: Context, { use, pos }: SubqueryExpression, isCorrelated: boolean): void {
  const { clause } = context;
  const throwMisplaced = (what: string, hint = "Select it in a subquery first."): never =>
    throwAnalysisError({ message: `Spark does not allow ${what}.`, hint }, pos);
  if (use !== "scalar" && clause === "ORDER BY") throwMisplaced(`${use.toUpperCase()} with a subquery in ORDER BY`);
  if (use !== "scalar" || !isCorrelated) return;
  if (clause === "ORDER BY" || clause === "ON") throwMisplaced(`a correlated scalar subquery in ${clause}`);
  if (context.grouping && clause === SELECT_LIST) {
    throwMisplaced("a correlated scalar subquery beside aggregates", "Group in a subquery first.");
  }
}

/** Duplicates do not affect IN or EXISTS, and Athena cannot decorrelate every condition through a DISTINCT. */
function removeDistinct(query: Query): Query {
  const { body, orderBy, limit, offset } = query;
  const isRedundant = body.kind === "select" && orderBy.length === 0 && !limit && !offset;
  return isRedundant ? { ...query, body: { ...body, distinct: false } } : query;
}

export function compileSubquery(context: Context, node: SubqueryExpression, negated: boolean): Traced {
  const { use, pos } = node;
  const query = use === "scalar" ? node.query : removeDistinct(node.query);
  const outerNames = new Set<string>();
  const rows = compileQuery(
    createSubqueryEnvironment({ ...context, windows: undefined }, outerNames, use !== "scalar"),
    query,
  );
  assertValidPosition(context, node, outerNames.size > 0);
  const relation = { ...toRelation(context.compilation, rows), correlated: outerNames.size > 0 };
  const operands = node.operands.map((operand) => compileExpression(context, operand));
  const read = use === "exists" ? [] : getOrigins([...operands, ...relation.columns]);
  const origin = { ...createOrigin("subquery", use, pos, read), rows: relation.origin };
  const value = compileSubqueryValue(context, node, relation, operands, negated);
  return {
    ...value,
    sql: (!context.parameters && context.beforeJoin?.(value.sql, outerNames, pos)) || value.sql,
    origin,
  };
}

/** In a subquery of HAVING, an aggregate of outer columns alone is one of the outer query. */
export function compileOuterAggregate(context: Context, node: Expression): Traced | undefined {
  const outer = context.outer?.context;
  if (outer?.clause !== "HAVING" || !isCall(node, "aggregate")) return undefined;
  const rows = { ...context, grouping: undefined, aliases: undefined };
  if (!usesColumn(rows, node, "outer") || usesColumn(rows, node, "own")) return undefined;
  if (context.clause === SELECT_LIST)
    rejectOuterReference(node.pos, "in an aggregate of its select list", "Use it in WHERE.");
  return recordOuterReference(context, compileExpression(outer, node), node.pos);
}

function compileSubqueryValue(
  context: Context,
  node: SubqueryExpression,
  relation: Subquery,
  operands: Value[],
  negated: boolean,
): Value {
  const { use, pos } = node;
  if (use === "exists") return { type: BOOLEAN, sql: `(EXISTS (SELECT 1 FROM ${relation.sql}))` };
  const { columns } = relation;
  const [column] = columns;
  const expectedCount = Math.max(operands.length, 1);
  if (!relation.open && columns.length !== expectedCount) {
    throwAnalysisError(
      `This subquery must give ${formatCount(expectedCount, "column")}, but gives ${columns.length}.`,
      pos,
    );
  }
  if (!column || relation.open || columns.some(({ untyped }) => untyped)) {
    return createPlaceholder(relation.sql, use === "in" ? BOOLEAN : undefined);
  }
  if (use === "scalar") return { type: column.type, sql: `(SELECT ${column.sql} FROM ${relation.sql})` };
  return applyOperation(context, { pos, label: "in", type: BOOLEAN }, operands, () =>
    compileInSubquery(context, node, operands, relation, negated),
  );
}
