import type { Traced } from "../lineage/origins";
import { withSqlOffset, throwAnalysisError } from "../errors";
import { joinIdentifiers, type Expression, type GroupBy, getLowerCaseText } from "../parser/ast";
import type { Context } from "./context";
import { compileExpression, getCommutedForms } from "./expressions";
import { Grouping } from "./grouping";
import { findLocal } from "./names";
import { containsCall } from "./search";
import { compileItem, getGeneratedName, type Item, getItemName } from "./select-list";

/** The item that a number in GROUP BY or ORDER BY points at, if the expression is such a number. */
export function resolveOrdinal<T>(node: Expression, items: readonly T[]): T | undefined {
  if (node.kind !== "literal" || node.type.kind !== "int") return undefined;
  return (
    items[Number(node.text) - 1] ??
    throwAnalysisError(`There is no column ${node.text}: the select list has ${items.length}.`, node.pos)
  );
}

/** ALL is a keyword only where no column has that name. */
export function isAllKeyword(context: Context, nodes: Expression[]): boolean {
  const [node] = nodes;
  return (
    nodes.length === 1 &&
    node?.kind === "name" &&
    /^all$/i.test(joinIdentifiers(node.parts)) &&
    !findLocal(context, node.parts)
  );
}

/** With `open`, the select list has further columns that only Spark knows, so positions in it mean nothing here. */
export function compileGroupBy(rows: Context, groupBy: GroupBy | undefined, items: Item[], open: boolean): Grouping {
  const grouping = new Grouping(rows.compilation);
  const plain = { ...rows, clause: "GROUP BY" };
  const findItem = (name: string): Item | undefined =>
    items.find((item) => (getItemName(item) || getGeneratedName(item.node)).toLowerCase() === name);
  const context: Context = {
    ...plain,
    aliases: {
      before: "outer",
      names: items.map(getItemName).filter(Boolean),
      valueOf: (name) => {
        const item = findItem(getLowerCaseText(name));
        return item && compileItem(plain, item);
      },
    },
  };
  const addItem = (item: Item): string =>
    withSqlOffset(item.node.pos, () =>
      grouping.addKey(compileItem(plain, item), item.expanded ? undefined : item.node),
    );
  const addKey = (node: Expression): string => {
    const isAlias = node.kind === "name" && !findLocal(plain, node.parts);
    const item = isAlias ? findItem(joinIdentifiers(node.parts).toLowerCase()) : resolveOrdinal(node, items);
    if (!isAlias && item && items.some(({ node: each }) => each.kind === "star" && !each.position))
      throwAnalysisError("With * in the select list, GROUP BY cannot use positions.", node.pos);
    if (item) return addItem(item);
    const forms = getCommutedForms(node).map((each) => compileExpression(context, each));
    return withSqlOffset(node.pos, () =>
      grouping.addKey(forms.find((each) => grouping.findKey(each)) ?? (forms[0] as Traced), node),
    );
  };

  if (groupBy && isAllKeyword(context, groupBy.keys)) {
    items.filter(({ node }) => !containsCall(node, "aggregate", "window")).forEach(addItem);
    return grouping;
  }
  const keys = groupBy?.keys.filter(({ kind }) => !open || kind !== "literal") ?? [];
  const columns = new Map(keys.map((node) => [node, addKey(node)]));
  grouping.sets = groupBy?.sets?.map((set) => set.flatMap((node) => columns.get(node) ?? []));
  return grouping;
}
