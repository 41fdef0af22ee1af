/** The arguments of a call, as a function's definition sees them. */
import { containsKind } from "../../common/data-types";
import { suggestName } from "../../common/suggestions";
import { assertCollationRule, withCollationRule } from "../collations/calls";
import { ANY_RUN_DATE, createDuckDbDialect } from "../duckdb-dialect";
import type { Call, FunctionDefinition, FunctionKind } from "../function-definition";
import { FUNCTIONS, SPARK_FUNCTIONS } from "../functions";
import { describeSparkOnly } from "../functions/spark-only";
import { acceptsVariant } from "../functions/json/variant";
import { DAY_TO_SECOND } from "../interval-types";
import { applyOperator } from "../operators";
import { formatCount, throwAnalysisError, throwUnsupported } from "../errors";
import {
  type CallExpression,
  type Expression,
  type Identifier,
  type LambdaExpression,
  getLowerCaseText,
} from "../parser/ast";
import { INT, isVolatileSql, nullValue, STRING, type Value, VOID } from "../values";
import { createPlaceholder, findGeneratedNames } from "./compilation";
import type { Context } from "./context";
import { compileExpression } from "./expressions";
import { compileStar } from "./stars";
import { findFunctionKind } from "./search";

export function resolveFunctionKind({ name, pos }: CallExpression): FunctionKind {
  if (name === "identifier")
    throwAnalysisError(
      { message: "IDENTIFIER() would hide what the query reads.", hint: "Write the name itself." },
      pos,
    );
  const listFunctionNames = (): string[] => [...FUNCTIONS.keys(), ...SPARK_FUNCTIONS.keys()];
  return (
    findFunctionKind(name) ??
    throwAnalysisError(
      { message: `Spark has no function "${name}".`, hint: suggestName(name, listFunctionNames()) },
      pos,
    )
  );
}

function compileLambda(context: Context, { parameters: names, body }: LambdaExpression, values: Value[]): Value {
  if (names.length > values.length)
    throwAnalysisError(`Its lambda takes at most ${formatCount(values.length, "parameter")}.`);
  const parameters = new Map(context.parameters);
  names.forEach((name, i) =>
    parameters.set(getLowerCaseText(name), { ...(values[i] ?? nullValue(VOID)), constant: undefined }),
  );
  return compileExpression({ ...context, parameters }, body);
}

function compileArgument(context: Context, call: CallExpression, node: Expression): Value[] {
  const definition = FUNCTIONS.get(call.name);
  if (node.kind === "lambda" && definition) return [nullValue(VOID)];
  if (node.kind === "lambda")
    return [
      compileLambda(
        context,
        node,
        node.parameters.map(() => createPlaceholder("parameter")),
      ),
    ];
  if (node.kind === "time" && call.name.includes("make_timestamp") && call.operands.length <= 3) {
    return [
      { ...context.compilation.dialect.literal({ type: DAY_TO_SECOND, text: String(node.micros) }), isTime: true },
    ];
  }
  if (node.kind !== "star") return [compileExpression(context, node)];
  if (call.name === "count" && !call.distinct && call.operands.length === 1) {
    if (node.qualifier.length > 0)
      throwAnalysisError(
        { message: "Spark does not allow count(table.*).", hint: "Write count(*), or count a column." },
        node.pos,
      );
    return [context.compilation.dialect.literal({ type: INT, text: "1" })];
  }
  return compileStar(context, node);
}

export const compileArguments = (context: Context, call: CallExpression): Value[] =>
  call.operands.flatMap((node) => compileArgument(context, call, node));

/** Puts `args` in the order of the parameters of `definition`, and fills in defaults. */
function orderNamedArguments(
  { compilation }: Context,
  { parameters }: FunctionDefinition,
  names: (Identifier | undefined)[],
  args: Value[],
): Value[] {
  if (!parameters) throwAnalysisError({ message: "It takes no named arguments.", hint: "Pass them by position." });
  const valuesByName = new Map<string | undefined, Value>();
  for (const [index, value] of args.entries()) {
    if (!names[index] && names[index - 1]) throwAnalysisError("A positional argument cannot follow a named one.");
    const written = names[index]?.text;
    const match = parameters.find(([parameter]) => parameter.toLowerCase() === written?.toLowerCase());
    const name = match?.[0] ?? written ?? parameters[index]?.[0];
    if (valuesByName.has(name)) throwAnalysisError(`The argument "${name}" is passed twice.`);
    if (!parameters.some(([parameter]) => parameter === name)) {
      const hint = suggestName(
        name ?? "",
        parameters.map(([parameter]) => parameter),
      );
      throwAnalysisError({ message: `It has no parameter ${name ? `"${name}"` : index + 1}.`, hint });
    }
    valuesByName.set(name, value);
  }
  return parameters.map(([name, text]) => {
    const value =
      valuesByName.get(name) ?? (text === undefined ? undefined : compilation.dialect.literal({ type: STRING, text }));
    return value ?? throwAnalysisError(`The argument "${name}" is missing.`);
  });
}

function assertArity({ arity: [minCount, maxCount] }: FunctionDefinition, count: number): void {
  if (count >= minCount && count <= maxCount) return;
  const minText = formatCount(minCount, "argument");
  const range =
    minCount === maxCount
      ? minText
      : maxCount === Infinity
        ? `at least ${minText}`
        : `${minCount} to ${maxCount} arguments`;
  throwAnalysisError(`Expected ${range}, but got ${count}.`);
}

/** Runs a definition on a call, having checked the number of arguments and then that it used every lambda. */
export function invokeFunction<Result>(
  context: Context,
  node: CallExpression,
  values: Value[],
  run: (definition: FunctionDefinition, call: Call) => Result,
): Result {
  const definition = FUNCTIONS.get(node.name) ?? throwUnsupported(describeSparkOnly(node.name));
  const args = node.argumentNames ? orderNamedArguments(context, definition, node.argumentNames, values) : values;
  assertArity(definition, args.length);
  if (args.some(({ type }) => containsKind(type, "variant")) && !acceptsVariant(node.name)) {
    throwUnsupported({ feature: `${node.name} of a variant`, hint: "Cast the variant first." });
  }
  const unused = new Set<Expression>(node.operands.filter(({ kind }) => kind === "lambda"));
  // Spark takes any other expression for a lambda that ignores its parameters.
  const findLambda = (index: number): LambdaExpression | undefined => {
    const lambda = node.operands[index];
    return lambda?.kind === "lambda" ? lambda : undefined;
  };
  const arg = (index: number): Value => args[index] ?? throwAnalysisError(`Argument ${index + 1} is missing.`);
  const result = run(withCollationRule(definition), {
    name: node.name,
    args,
    arg,
    hasConstantArguments: () => !args.some(({ sql }) => findGeneratedNames(sql).length > 0 || isVolatileSql(sql)),
    isSingleRow: context.isSingleRow === true && !context.parameters,
    operate: (operator, operands) => applyOperator(context.compilation.dialect, operator, operands),
    tryOperate: (operator, operands) => applyOperator(createDuckDbDialect(ANY_RUN_DATE, "try"), operator, operands),
    lambdaArity: (index) => findLambda(index)?.parameters.length ?? 1,
    applyLambda: (index, parameters) => {
      const lambda = findLambda(index);
      if (!lambda) return arg(index);
      unused.delete(lambda);
      const body = compileLambda(context, lambda, parameters);
      assertCollationRule(node.name, [body]);
      return body.untyped
        ? throwUnsupported({ feature: `this lambda in ${node.name}`, hint: "Use supported functions in it." })
        : body;
    },
  });
  if (unused.size > 0) throwAnalysisError("It takes no lambda there.");
  return result;
}
