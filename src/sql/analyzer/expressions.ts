import { formatType } from "../../common/data-types";
import { suggestName } from "../../common/suggestions";
import { getCastPrecedence } from "../collations/precedence";
import { castWithCollations } from "../collations/types";
import type { Dialect } from "../dialect";
import { type Traced, createUnknownOrigin } from "../lineage/origins";
import { toConditionSql, getConditions, returnsBoolean, applyOperator } from "../operators";
import { withSqlOffset, AnalysisError, throwAnalysisError } from "../errors";
import { createCall } from "../parser/calls";
import { joinIdentifiers, type Expression, type Operator } from "../parser/ast";
import { isIntegral } from "../types";
import { BOOLEAN, decimalType, type Value } from "../values";
import { applyOperation } from "./apply";
import { compileCall } from "./calls";
import { createPlaceholder } from "./compilation";
import type { Context } from "./context";
import { accessField, findName, throwUnknownName } from "./names";
import { containsCall } from "./search";
import { compileStar } from "./stars";
import { compileOuterAggregate, compileSubquery } from "./subqueries";
import { attachOrigin } from "./tracing";

type Node<Kind> = Expression & { kind: Kind };

/** Functions that need no parentheses. */
const BARE_FUNCTIONS = ["current_date", "current_timestamp", "current_user", "user"];

function compileName(context: Context, { parts, pos, span }: Node<"name">): Traced {
  const value = findName(context, parts);
  if (value) return { ...value, precedence: "implicit" };
  const name = joinIdentifiers(parts).toLowerCase();
  if (name === "grouping__id") return compileOperand(context, createCall("grouping_id", pos, []));
  if (/^\w*\(.*\)$/.test(name)) {
    const feature = `the generated column name "${joinIdentifiers(parts)}"`;
    context.compilation.recordUnsupported({ feature, hint: "Give that column an alias." }, pos);
    return { ...createPlaceholder("generated"), origin: createUnknownOrigin(pos) };
  }
  return BARE_FUNCTIONS.includes(name)
    ? compileOperand(context, { ...createCall(name, pos, []), span })
    : throwUnknownName(context, parts);
}

/** The result of comparing such a predicate, when it is null, depends on Spark's optimizer. */
function isInSubquery(node: Expression): boolean {
  if (node.kind === "subquery") return node.use === "in";
  return node.kind === "operator" && ["not", "and", "or"].includes(node.operator) && node.operands.some(isInSubquery);
}

/** Where an expression stands. */
interface Position {
  /** An odd number of NOTs enclose it. */
  isNegated?: boolean;
  /** It selects rows, as a WHERE or WHEN condition does, or as an operand of AND or OR in one. */
  isFilter?: boolean;
}

function getOperandPosition({ operator, operands }: Node<"operator">, index: number, position: Position): Position {
  if (operator === "and" || operator === "or") return position;
  if (operator === "not") return { isNegated: !position.isNegated };
  return { isFilter: operator === "case" && index % 2 === 0 && index < operands.length - 1 };
}

function buildOperator(dialect: Dialect, operator: Operator, operands: Value[], { isFilter }: Position): Value {
  const isJunction = operator === "and" || operator === "or";
  const sql = isJunction && !isFilter && dialect.shortCircuit?.(operator, getConditions(dialect, operands));
  return sql ? { type: BOOLEAN, sql } : applyOperator(dialect, operator, operands);
}

function compileOperator(context: Context, node: Node<"operator">, position: Position): Value {
  const { operator, operands, pos } = node;
  const values = operands.flatMap((operand, index) =>
    operator === "in" && index > 0 && operand.kind === "star"
      ? compileStar(context, operand)
      : [compileOperand(context, operand, getOperandPosition(node, index, position))],
  );
  const compares = ["=", "!=", "<=>"].includes(operator) || (operator === "is null" && context.clause === "ON");
  if (compares && operands.some(isInSubquery)) {
    context.compilation.recordUnsupported(
      { feature: "comparing the result of IN (SELECT ...)", hint: "Use EXISTS." },
      pos,
    );
  }
  const operation = { pos, label: operator, type: returnsBoolean(operator) ? BOOLEAN : undefined };
  const value = applyOperation(context, operation, values, (ready) =>
    buildOperator(context.compilation.dialect, operator, ready, position),
  );
  const key = operator === "[]" ? values[1]?.constant : undefined;
  return { ...value, constant: undefined, name: typeof key === "string" ? key : undefined };
}

function compileCast(context: Context, { operands, type, isTry: safe, pos }: Node<"cast">): Value {
  const { dialect } = context.compilation;
  const [operand] = operands;
  // A time is cast as its seconds since midnight.
  const isTimeToNumber = operand.kind === "time" && (isIntegral(type) || type.kind === "decimal");
  const value = isTimeToNumber
    ? dialect.literal({ type: decimalType(11, 6), text: (operand.micros / 1e6).toFixed(6) })
    : compileExpression(context, operand);
  const operation = { pos, label: `cast to ${formatType(type)}`, type, precedence: getCastPrecedence(value) };
  return applyOperation(context, operation, [value], ([ready = value]) =>
    castWithCollations(dialect, ready, type, safe),
  );
}

function compileParameter({ compilation }: Context, { name, pos }: Node<"parameter">): Value {
  if (name !== "run_date")
    throwAnalysisError(
      { message: `There is no parameter ":${name}".`, hint: `${suggestName(`:${name}`, [":run_date"])}` },
      pos,
    );
  compilation.usesRunDate = true;
  return compilation.catchUnsupported(
    pos,
    () => compilation.dialect.runDate(),
    (type) => createPlaceholder(name, type),
  );
}

function compileValue(
  context: Context,
  node: Exclude<Expression, Node<"name" | "field" | "subquery">>,
  position: Position,
): Value {
  const { compilation } = context;
  switch (node.kind) {
    case "literal":
      return compilation.dialect.literal(node);
    case "time":
      compilation.recordUnsupported(
        { feature: "a time literal", hint: "Cast it to a number, or pass it to make_timestamp." },
        node.pos,
      );
      return createPlaceholder(`time(${node.micros})`);
    case "parameter":
      return compileParameter(context, node);
    case "operator":
      return compileOperator(context, node, position);
    case "cast":
      return compileCast(context, node);
    case "call":
      return compileCall(context, node);
    case "alias":
      return { ...compileExpression(context, node.operands[0]), name: node.name.text };
    case "unsupported":
      compilation.recordUnsupported({ feature: node.feature, hint: node.hint }, node.pos);
      return createPlaceholder(
        `${node.feature}(${node.operands.map((operand) => compileOperand(context, operand).sql).join()})`,
      );
    case "star":
      return throwAnalysisError("* is only allowed in a select list or as the argument of a function.", node.pos);
    case "lambda":
      return throwAnalysisError("A lambda is only allowed as the argument of a function such as transform.", node.pos);
  }
}

function compileNode(context: Context, node: Expression, position: Position): Traced {
  if (node.kind === "name") return compileName(context, node);
  if (node.kind === "field") return accessField(context, compileExpression(context, node.operands[0]), node.name);
  const value =
    node.kind === "subquery"
      ? compileSubquery(context, node, position.isNegated === true)
      : (compileOuterAggregate(context, node) ?? attachOrigin(context, node, compileValue(context, node, position)));
  return { ...value, sql: context.compilation.attributeErrors(value.sql, node) };
}

/** Spark treats `a + b` and `b + a` as the same expression. */
export function getCommutedForms(node: Expression): Expression[] {
  const commutes = node.kind === "operator" && ["+", "*", "=", "and", "or"].includes(node.operator);
  return commutes ? [node, { ...node, operands: node.operands.toReversed() }] : [node];
}

/** The key of GROUP BY that is this very expression. */
function findGroupingKey(context: Context, node: Expression): Traced | undefined {
  const { grouping } = context;
  if (context.hidesComputedKeys) return undefined;
  const known = grouping?.findKeyByNode(node);
  if (known || !grouping?.hasComputedKeys) return known;
  if (["name", "literal", "alias"].includes(node.kind) || containsCall(node, "aggregate", "window")) return undefined;
  try {
    const aliases = context.aliases?.before === "input" ? context.aliases : undefined;
    const ungrouped = { ...context, grouping: undefined, aliases };
    return getCommutedForms(node)
      .map((each) => grouping.findKey(compileNode(ungrouped, each, {})))
      .find(Boolean);
  } catch (error) {
    // The expression may use an alias. Any other error is thrown again when it is compiled.
    if (error instanceof AnalysisError) return undefined;
    throw error;
  }
}

function compileOperand(context: Context, node: Expression, position: Position = {}): Traced {
  const value = findGroupingKey(context, node) ?? compileNode(context, node, position);
  context.compilation.origins.set(node, value.origin);
  return value;
}

export const compileExpression = (context: Context, node: Expression): Traced => compileOperand(context, node);

export function compileCondition(context: Context, node: Expression): string {
  const value = compileOperand(context, node, { isFilter: true });
  if (!value.untyped && value.type.kind === "void")
    throwAnalysisError(`${context.clause} needs a condition, not NULL.`, node.pos);
  if (value.untyped) return value.sql;
  const { dialect } = context.compilation;
  // Spark casts the condition of HAVING, and of no other clause.
  const toBoolean = (): Value => (context.clause === "HAVING" ? dialect.cast(value, BOOLEAN) : value);
  const build = (): string => withSqlOffset(node.pos, () => toConditionSql(dialect, toBoolean()), context.clause);
  return context.compilation.catchUnsupported(node.pos, build, () => value.sql);
}
