/** Describes an expression for the errors that it raises at run time. */
import { getSourceSpan } from "../errors";
import { SPARK_FUNCTIONS } from "../functions";
import type { Expression } from "../parser/ast";
import { collapseLines, type ErrorSource } from "../runtime-errors";

const MAX_EXPRESSION_LENGTH = 120;

/** For operators, and for functions whose `try_` form has another name. */
const TRY_FUNCTIONS = new Map([
  ["+", "try_add"],
  ["-", "try_subtract"],
  ["negate", "try_subtract"],
  ["negative", "try_subtract"],
  ["*", "try_multiply"],
  ["/", "try_divide"],
  ["div", "try_divide"],
  ["%", "try_mod"],
  ["mod", "try_mod"],
  ["[]", "get or try_element_at"],
  ["mean", "try_avg"],
  ["unix_timestamp", "try_to_timestamp"],
  ["to_unix_timestamp", "try_to_timestamp"],
]);

function findTryFunction(node: Expression): string | undefined {
  if (node.kind === "operator") return TRY_FUNCTIONS.get(node.operator);
  if (node.kind !== "call") return undefined;
  return SPARK_FUNCTIONS.has(`try_${node.name}`) ? `try_${node.name}` : TRY_FUNCTIONS.get(node.name);
}

export function getErrorSource(sql: string, node: Expression): ErrorSource {
  const text = collapseLines(node.span ? sql.slice(...node.span) : "");
  const { line, column } = getSourceSpan(sql, node.span?.[0] ?? node.pos);
  return {
    expression: text.length > MAX_EXPRESSION_LENGTH ? `${text.slice(0, MAX_EXPRESSION_LENGTH)}...` : text,
    span: { line, column },
    tryFunction: findTryFunction(node),
  };
}
