import { deriveRowOrigin, getOrigins, type Traced } from "../lineage/origins";
import { resolveWithFallback, throwAnalysisError } from "../errors";
import { joinIdentifiers, type Expression, type Query, type SortItem } from "../parser/ast";
import { stripQuotedText, type Value } from "../values";
import { findGeneratedNames } from "./compilation";
import type { Context, NamedValue, Rows } from "./context";
import { compileExpression } from "./expressions";
import { resolveOrdinal, isAllKeyword } from "./group-by";
import { containsNode, containsCall, isCall } from "./search";
import { createAliasScope } from "./select-list";
import type { Steps } from "./steps";
import { buildSortTerm } from "./windows";

/** The clauses that follow a SELECT, and may use more of its rows than it selects. */
export type Ordering = Pick<Query, "orderBy" | "distributeBy" | "limit" | "offset">;

type Selected = Pick<Rows, "columns" | "open"> & { distinct: boolean };

function compileSortKeys(context: Context, orderBy: SortItem[], { columns, open }: Selected): [SortItem, Traced][] {
  const [first] = orderBy;
  const nodes = orderBy.map(({ expression }) => expression);
  if (first && isAllKeyword(context, nodes)) return columns.map((column) => [first, column]);
  const compileKey = (node: Expression): Traced =>
    (open ? undefined : resolveOrdinal(node, columns)) ??
    resolveWithFallback(
      () => compileExpression(context, node),
      () => compileExpression({ ...context, aliases: undefined }, node),
    );
  return orderBy.map((item) => [item, compileKey(item.expression)]);
}

/** After DISTINCT, only what was selected is left to sort by. */
function assertSelected(key: Value, node: Expression, columns: NamedValue[]): void {
  const selected = new Set(columns.map(({ sql }) => sql));
  const readsOthers =
    !key.untyped &&
    !stripQuotedText(key.sql).includes("(SELECT ") &&
    findGeneratedNames(key.sql).some((name) => !selected.has(name));
  if (readsOthers || containsCall(node, "aggregate")) {
    throwAnalysisError("With DISTINCT, ORDER BY can only use what is selected, by its name or position.", node.pos);
  }
}

/** In `select sum(x) as x ... order by sum(x)`, Spark takes the last x for the alias, and fails. */
function assertValidAggregates({ selected, hidesComputedKeys }: Context, node: Expression): void {
  if (hidesComputedKeys && containsCall(node, "aggregate")) {
    const message =
      "Spark allows no aggregate in ORDER BY after a window function, or after HAVING on an unselected value.";
    throwAnalysisError({ message, hint: "Select the aggregate with an alias, and sort by the alias." }, node.pos);
  }
  const isAlias = (each: Expression): boolean =>
    each.kind === "name" && selected?.includes(joinIdentifiers(each.parts).toLowerCase()) === true;
  if (containsNode(node, (each) => isCall(each, "aggregate") && containsNode(each, isAlias))) {
    throwAnalysisError(
      {
        message: "An aggregate in ORDER BY cannot take a name that the select list uses as an alias.",
        hint: "Sort by the alias alone.",
      },
      node.pos,
    );
  }
}

/** The ORDER BY clause, if any. `afterSelect` is the context of the select list. */
export function compileOrdering(afterSelect: Context, ordering: Ordering, selected: Selected, steps: Steps): string {
  const aliases = createAliasScope(selected.columns, steps, "input");
  const context = { ...afterSelect, clause: "ORDER BY", windows: undefined, aliases };
  for (const expression of ordering.distributeBy) compileExpression(context, expression);
  for (const { expression } of ordering.orderBy) assertValidAggregates(context, expression);
  const keys = compileSortKeys(context, ordering.orderBy, selected);
  if (keys[0]) {
    const directions = keys.map(([{ descending, nullsFirst }]) => [descending, nullsFirst]);
    const origins = getOrigins(keys.map(([, key]) => key));
    steps.rows = deriveRowOrigin(
      steps.rows,
      "ORDER BY",
      keys[0][0].expression.pos,
      origins,
      JSON.stringify(directions),
    );
  }
  const terms = keys.map(([item, key]) => {
    // Where the key is a selected column, both become one step: a constant is no position, and rand() is drawn once.
    if (!selected.distinct) key.sql = steps.add(key.sql, "value", key.name);
    else if (!selected.open) assertSelected(key, item.expression, selected.columns);
    return buildSortTerm(context, key, item);
  });
  return terms.length > 0 ? ` ORDER BY ${terms.join(", ")}` : "";
}
