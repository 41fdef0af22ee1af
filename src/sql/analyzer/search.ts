import type { FunctionKind } from "../function-definition";
import { FUNCTIONS, SPARK_FUNCTIONS } from "../functions";
import type { CallExpression, Expression } from "../parser/ast";

export const isGroupingIndicator = (name: string): boolean => name === "grouping" || name === "grouping_id";

export function findFunctionKind(name: string): FunctionKind | undefined {
  return isGroupingIndicator(name) ? "aggregate" : (FUNCTIONS.get(name)?.kind ?? SPARK_FUNCTIONS.get(name));
}

function getWindowExpressions({ over }: CallExpression): Expression[] {
  return over && "orderBy" in over ? [...over.partitionBy, ...over.orderBy.map(({ expression }) => expression)] : [];
}

export const getOrderingExpressions = ({ withinGroup = [] }: CallExpression): Expression[] =>
  withinGroup.map(({ expression }) => expression);

export function getChildren(node: Expression): Expression[] {
  if (node.kind === "lambda") return [node.body];
  if (node.kind === "call") return [...node.operands, ...getOrderingExpressions(node), ...getWindowExpressions(node)];
  return "operands" in node ? node.operands : [];
}

export const splitConjuncts = (node: Expression): Expression[] =>
  node.kind === "operator" && node.operator === "and" ? node.operands.flatMap(splitConjuncts) : [node];

/** Searches an expression, but not its subqueries. */
export const containsNode = (node: Expression, predicate: (node: Expression) => boolean): boolean =>
  predicate(node) || getChildren(node).some((child) => containsNode(child, predicate));

/** Spark adds a column for each of these, named after the function. */
export const hasTimeWindow = (node: Expression): boolean =>
  containsNode(node, (each) => each.kind === "call" && (each.name === "window" || each.name === "session_window"));

/** An aggregate with OVER counts as a window function. */
export function isCall(node: Expression, ...kinds: FunctionKind[]): node is CallExpression {
  return node.kind === "call" && kinds.includes(node.over ? "window" : (findFunctionKind(node.name) ?? "scalar"));
}

export const containsCall = (node: Expression, ...kinds: FunctionKind[]): boolean =>
  containsNode(node, (each) => isCall(each, ...kinds));
