/** Derives the origin of each compiled expression from the origins of its operands. */
import { type Origin, createOrigin, getOrigins, type Traced, createUnknownOrigin } from "../lineage/origins";
import { type CallExpression, type Expression, serializeWithoutPositions } from "../parser/ast";
import type { Value } from "../values";
import type { Context } from "./context";
import { expandStar, resolveStarValue } from "./stars";
import { getOrderingExpressions, findFunctionKind } from "./search";
import { resolveWindow } from "./windows";

/** The parts must have been compiled. One that something unsupported kept from it is unknown. */
export function getNodeOrigins(context: Context, parts: readonly Expression[]): Origin[] {
  return parts.flatMap((part): Origin[] => {
    if (part.kind === "time") return [createScalarOrigin(part, [])];
    if (part.kind === "lambda") return [createScalarOrigin(part, getNodeOrigins(context, [part.body]))];
    if (part.kind !== "star") return [context.compilation.origins.get(part) ?? createUnknownOrigin(part.pos)];
    const values = expandStar(context, part)?.map((value) => resolveStarValue(context, part, value));
    return [values ? createScalarOrigin(part, getOrigins(values)) : createUnknownOrigin(part.pos)];
  });
}

const createScalarOrigin = (node: Expression, operands: Origin[]): Origin => ({
  ...createOrigin("scalar", "", node.pos, operands),
  node,
});

function getArgumentOrigins(context: Context, node: CallExpression): Origin[] {
  const { name, operands, distinct } = node;
  const countsRows = name === "count" && !distinct && operands.length === 1 && operands[0]?.kind === "star";
  return countsRows ? [] : getNodeOrigins(context, [...operands, ...getOrderingExpressions(node)]);
}

function createWindowOrigin(context: Context, node: CallExpression): Origin {
  const { partitionBy, orderBy, frame } = resolveWindow(node, context.windows?.named);
  const keys = createOrigin("scalar", "PARTITION BY", node.pos, getNodeOrigins(context, partitionBy));
  const order = getNodeOrigins(
    context,
    orderBy.map(({ expression }) => expression),
  );
  const directions = orderBy.map(({ descending, nullsFirst }) => [descending, nullsFirst]);
  // A rank has no argument: the order gives its value.
  const ranks = node.operands.length === 0;
  return {
    ...createOrigin(
      "window",
      serializeWithoutPositions([directions, frame]),
      node.pos,
      ranks ? order : getArgumentOrigins(context, node),
    ),
    conditions: [keys, ...(ranks ? [] : order)],
    rows: context.windows?.steps.rows,
    node,
  };
}

function createNodeOrigin(context: Context, node: Expression, { type }: Value): Origin {
  if (node.kind !== "call")
    return createScalarOrigin(node, getNodeOrigins(context, "operands" in node ? node.operands : []));
  if (node.over) return createWindowOrigin(context, node);
  if (findFunctionKind(node.name) === "aggregate") {
    const operands = getArgumentOrigins({ ...context, grouping: undefined }, node);
    const conditions = getNodeOrigins(context, node.filter ? [node.filter] : []);
    return { ...createOrigin("aggregate", "", node.pos, operands), conditions, node };
  }
  const origin = createScalarOrigin(node, getArgumentOrigins(context, node));
  const makesStruct = node.name.endsWith("struct") && type.kind === "struct";
  return makesStruct ? { ...origin, label: JSON.stringify(type.fields.map(({ name }) => name)) } : origin;
}

/** Attaches an origin to `value`, the compiled form of `node`. */
export const attachOrigin = (context: Context, node: Expression, value: Value): Traced => ({
  ...value,
  origin: createNodeOrigin(context, node, value),
});
