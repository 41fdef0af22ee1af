/** One SELECT: its rows are filtered, grouped, given further columns in steps, made distinct, and ordered. */
import { buildKeyList } from "../collations/rows";
import { isCollated } from "../collations/types";
import { assertOrderable } from "../coercion";
import { deriveRowOrigin, getOrigins, type RowOrigin } from "../lineage/origins";
import { withSqlOffset, throwAnalysisError } from "../errors";
import { type Expression, getLowerCaseText, type Select } from "../parser/ast";
import { canRaise } from "../runtime-errors";
import { isVolatileSql } from "../values";
import { findGeneratedNames } from "./compilation";
import type { Context, Environment, NamedValue, Relation, Rows } from "./context";
import { createContext, SELECT_LIST } from "./context";
import {
  findComputedEqualities,
  rejectOuterReference,
  findNonEqualityCorrelation,
  checkDialectCorrelation,
  usesColumn,
  trackOuterReferences,
  compileUncorrelated,
} from "./correlation";
import { compileCondition } from "./expressions";
import { compileGroupBy } from "./group-by";
import { compileOrdering, type Ordering } from "./order-by";
import { splitConjuncts, containsCall, containsNode, hasTimeWindow } from "./search";
import { createAliasScope, compileItems, expandItems, type Item } from "./select-list";
import { Steps } from "./steps";
import { getNodeOrigins } from "./tracing";

function compileWhere(context: Context, from: string, where: Expression): string {
  const condition = compileCondition({ ...context, required: splitConjuncts(where) }, where);
  const outerColumns = [...new Set(findGeneratedNames(condition))].filter((name) => context.outer?.used.has(name));
  return context.compilation.dialect.where(from, condition, outerColumns);
}

/** Returns true if the condition uses a key or an aggregate that is not in `columns`. */
function compileHaving(context: Context, having: Expression, columns: NamedValue[], steps: Steps): boolean {
  // An earlier part of the condition may guard an alias that can raise an error.
  const aliases = createAliasScope(columns, steps, "outer", (sql) => canRaise(sql) && !isVolatileSql(sql));
  const selectedSqls = columns.map(({ sql }) => sql).sort((a, b) => b.length - a.length);
  const condition = compileCondition({ ...context, clause: "HAVING", windows: undefined, aliases }, having);
  if (!steps.filter(condition)) {
    throwAnalysisError(
      { message: "HAVING cannot use a window function.", hint: "Filter in an outer query." },
      having.pos,
    );
  }
  steps.rows = deriveRowOrigin(steps.rows, "HAVING", having.pos, getNodeOrigins(context, [having]));
  const unselectedSql = selectedSqls.reduce((text, sql) => text.replaceAll(sql, " "), condition);
  return findGeneratedNames(unselectedSql).some((name) => context.grouping?.hasColumn(name));
}

function assertValidPipeOperator({ pipeOperator, groupBy }: Select, items: Item[]): void {
  const keyCount = groupBy?.keys.length ?? 0;
  for (const [index, { node }] of pipeOperator ? items.entries() : []) {
    const needsAggregate = pipeOperator === "AGGREGATE" && index >= keyCount;
    if (containsCall(node, "aggregate") === needsAggregate) continue;
    const cause = needsAggregate
      ? { message: "This item of |> AGGREGATE has no aggregate function.", hint: "Move it to GROUP BY." }
      : { message: "An aggregate function is not allowed here.", hint: "Make it an item of |> AGGREGATE." };
    throwAnalysisError(cause, node.pos);
  }
}

/** Adds a step for each column, and returns the SQL that follows SELECT DISTINCT. */
function compileDistinct({ compilation }: Environment, { pos }: Select, columns: NamedValue[], steps: Steps): string {
  for (const column of columns) {
    withSqlOffset(pos, () => assertOrderable(column, "DISTINCT"));
    column.sql = steps.add(column.sql, "value", column.name);
  }
  steps.rows = deriveRowOrigin(steps.rows, "DISTINCT", pos, getOrigins(columns));
  const list = [...new Set(columns.map(({ sql }) => sql))].join(", ");
  return columns.some(isCollated) ? `ON (${buildKeyList(compilation, columns, pos)}) ${list}` : list;
}

/** Checks the grouping of rows that use an outer query at `outerPos`, and returns whether they are `regrouped`. */
function correlateGroups(rows: Context, node: Select, isGrouped: boolean, outerPos: number): boolean {
  const { distinct, groupBy, having, where } = node;
  const isTotal = isGrouped && !groupBy;
  if (groupBy?.sets) rejectOuterReference(outerPos, "under grouping sets");
  if (having && isTotal) checkDialectCorrelation(rows, outerPos, "under HAVING without GROUP BY");
  const hasNonEquality =
    (isGrouped || distinct) && where !== undefined && findNonEqualityCorrelation(rows, where) !== undefined;
  const indexesOuter = (each: Expression): boolean =>
    each.kind === "operator" &&
    each.operator === "[]" &&
    usesColumn(rows, each, "own") &&
    usesColumn(rows, each.operands[0] ?? each, "outer");
  if (isGrouped && where && rows.outer?.usesMap && containsNode(where, indexesOuter)) {
    rejectOuterReference(outerPos, "that is a map indexed by its own column, under an aggregate");
  }
  if (rows.outer?.isPredicate && (isTotal || hasNonEquality))
    checkDialectCorrelation(rows, outerPos, "under an aggregate in IN or EXISTS");
  return isTotal || hasNonEquality;
}

/** Spark 4.1 drops the ORDER BY under a LIMIT if no condition compares the subquery's columns with outer ones. */
function assertSortIsKept(rows: Context, where: Expression, { orderBy, limit, offset }: Ordering): void {
  if (orderBy.length === 0 || !(limit ?? offset)) return;
  if (splitConjuncts(where).some((each) => usesColumn(rows, each, "own") && usesColumn(rows, each, "outer"))) return;
  const feature =
    "ORDER BY and LIMIT in a subquery with a condition on outer columns alone, where Spark ignores the order";
  rows.compilation.recordUnsupported({ feature, hint: "Move that condition to the outer query." }, where.pos);
}

const hasTableRows = ({ clause, inputs }: RowOrigin): boolean =>
  clause === "TABLE" || (clause !== "GROUP BY" && inputs.some(hasTableRows));

export function compileSelect(
  environment: Environment,
  node: Select,
  source: () => Relation,
  ordering: Ordering,
): Rows {
  const { distinct, groupBy, having, where } = node;
  const [input, outerInFrom] = trackOuterReferences(environment, source);
  const selected = node.items.flatMap(({ aliases }) => aliases.map(getLowerCaseText));
  const usesTimeWindow = [...node.items.map(({ expression }) => expression), ...(groupBy?.keys ?? [])].some(
    hasTimeWindow,
  );
  const ungrouped = {
    ...createContext(environment, "WHERE", usesTimeWindow ? { ...input, open: true } : input),
    selected,
  };
  const [filtered, outerInWhere] = trackOuterReferences(environment, () =>
    where ? compileWhere(ungrouped, input.sql, where) : input.sql,
  );
  const filteredOrigin = where
    ? deriveRowOrigin(input.origin, "WHERE", where.pos, getNodeOrigins(ungrouped, [where]))
    : input.origin;

  const { items, open: hasUnknownStar } = expandItems(ungrouped, node);
  assertValidPipeOperator(node, items);
  const isGrouped = Boolean(groupBy ?? having) || items.some((item) => containsCall(item.node, "aggregate"));
  const grouping = isGrouped
    ? compileUncorrelated(environment, "in GROUP BY", () => compileGroupBy(ungrouped, groupBy, items, hasUnknownStar))
    : undefined;
  const outerPos = outerInFrom ?? outerInWhere;
  if (input.regrouped && (where || isGrouped || distinct))
    checkDialectCorrelation(environment, outerPos, "under two levels of grouping or filtering");
  const regrouped = outerPos === undefined ? undefined : correlateGroups(ungrouped, node, isGrouped, outerPos);
  if (where && outerInWhere !== undefined) {
    assertSortIsKept(ungrouped, where, ordering);
    environment.outer?.computedEqualities.push(...findComputedEqualities(ungrouped, where));
  }
  const steps = new Steps(
    environment.compilation,
    grouping?.buildOrigin(filteredOrigin, groupBy?.pos ?? node.pos) ?? filteredOrigin,
  );
  const hasGenerator = items.some((item) => containsCall(item.node, "generator"));
  const isSingleRow = node === environment.compilation.root && !node.from && !isGrouped && !hasGenerator;
  const context = { ...ungrouped, clause: SELECT_LIST, isSingleRow, grouping, windows: { steps, named: node.windows } };
  const [{ columns, open: hasUnknownGenerator }, outerInList] = trackOuterReferences(environment, () =>
    compileItems(context, items, steps),
  );
  if (outerInList !== undefined && hasTableRows(input.origin))
    checkDialectCorrelation(environment, outerInList, "in its select list");
  if (hasGenerator) checkDialectCorrelation(environment, outerPos, "under a generator");
  const hasWindow = items.some((item) => containsCall(item.node, "window"));
  if (hasWindow) checkDialectCorrelation(environment, outerPos, "under a window");
  const open = hasUnknownStar || hasUnknownGenerator || usesTimeWindow;
  const usesUnselected = having !== undefined && compileHaving(context, having, columns, steps);
  // Spark then puts a projection between the aggregation and the sort.
  const hidesComputedKeys = isGrouped && (hasWindow || usesUnselected);
  const unique = distinct && compileDistinct(environment, node, columns, steps);
  const order = compileUncorrelated(environment, "in ORDER BY", () =>
    compileOrdering({ ...context, hidesComputedKeys }, ordering, { columns, open, distinct }, steps),
  );

  const hasStar = node.items.some(({ expression }) => expression.kind === "star" && expression.qualifier.length === 0);
  const isInScope = (column: NamedValue): boolean => hasStar || columns.some(({ sql }) => sql === column.sql);
  const computed = steps.buildSql(grouping?.buildSql(filtered) ?? filtered);
  const from = unique ? `(SELECT DISTINCT ${unique} FROM ${computed})` : computed;
  return {
    columns,
    open,
    inputColumns: isGrouped || distinct ? undefined : input.columns.filter(isInScope),
    regrouped,
    origin: steps.rows,
    select: (list) => `SELECT ${list} FROM ${from}${order}`,
  };
}
