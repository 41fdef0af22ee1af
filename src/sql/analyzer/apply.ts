import type { DataType } from "../../common/data-types";
import { derivePrecedence, type Precedence } from "../collations/precedence";
import { withSqlOffset, throwUnsupported } from "../errors";
import { bindValue, type Value } from "../values";
import { createPlaceholder } from "./compilation";
import type { Context } from "./context";

const SCOPE_TOKENS = /'[^']*'|"[^"]*"|\(SELECT |\(WITH |[()]|\blambda |\b[a-z]\w*__\d+\b/g;

/** Returns true for a subquery or an outer column, which DuckDB does not allow inside a lambda. */
const isExternalReference = (token: string, { outer }: Context): boolean =>
  /^\(./.test(token) || outer?.used.has(token) === true;

const containsExternalReference = (sql: string, context: Context): boolean =>
  sql.match(SCOPE_TOKENS)?.some((token) => isExternalReference(token, context)) === true;

function capturesExternalReference(sql: string, context: Context): boolean {
  if (!sql.includes("lambda ") || !(context.outer?.used.size || sql.includes("(SELECT "))) return false;
  let depth = 0;
  let lambdaDepth = Infinity;
  for (const [token] of sql.matchAll(SCOPE_TOKENS)) {
    if (depth >= lambdaDepth && isExternalReference(token, context)) return true;
    if (token === "lambda ") lambdaDepth = Math.min(lambdaDepth, depth);
    if (token.startsWith("(")) depth++;
    if (token === ")" && --depth < lambdaDepth) lambdaDepth = Infinity;
  }
  return false;
}

/** Passes the operands into the lambdas that `build` makes as fields of one parameter, where they cannot be captured. */
function buildWithoutCaptures(context: Context, operands: Value[], build: (operands: Value[]) => Value): Value {
  const direct = build(operands);
  if (!capturesExternalReference(direct.sql, context)) return direct;
  const external = operands.filter(({ sql }) => containsExternalReference(sql, context));
  const packed = { ...direct, sql: `struct_pack(${external.map(({ sql }, i) => `f${i} := ${sql}`).join(", ")})` };
  const unpack = ({ sql }: Value): Value[] =>
    operands.map((operand) =>
      external.includes(operand) ? { ...operand, sql: `${sql}['f${external.indexOf(operand)}']` } : operand,
    );
  const { sql } = bindValue(packed, (parameter) => build(unpack(parameter)));
  if (capturesExternalReference(sql, context))
    throwUnsupported(
      { feature: "a subquery, or a column of an outer query, inside a lambda", hint: "Select it as a column first." },
      direct.type,
    );
  return { ...direct, sql };
}

interface Operation {
  pos: number;
  /** Distinguishes this operation from others on the same operands. */
  label: string;
  /** The prefix of an AnalysisError's message. */
  subject?: string;
  /** The type of the result, where it does not depend on the operands. */
  type?: DataType;
  /** The precedence of the result's collation, where it is not derived from the operands. */
  precedence?: Precedence;
}

/** Builds a value from `operands`. Returns a placeholder if the operation or an operand is unsupported. */
export function applyOperation(
  context: Context,
  operation: Operation,
  operands: Value[],
  build: (operands: Value[]) => Value,
): Value {
  const { pos, label, subject } = operation;
  const toPlaceholder = (type = operation.type): Value =>
    createPlaceholder(`${label}(${operands.map(({ sql }) => sql).join(", ")})`, type);
  if (operands.some(({ untyped }) => untyped)) return toPlaceholder();
  const buildValue = (): Value => withSqlOffset(pos, () => buildWithoutCaptures(context, operands, build), subject);
  const { type, sql, constant, literals, untyped, product } = context.compilation.catchUnsupported(
    pos,
    buildValue,
    toPlaceholder,
  );
  const precedence = operation.precedence ?? derivePrecedence(type, operands);
  // Spark treats only what was written as a number differently from a computed one.
  return {
    type,
    sql,
    literals,
    untyped,
    product,
    precedence,
    constant: typeof constant === "number" ? undefined : constant,
  };
}
