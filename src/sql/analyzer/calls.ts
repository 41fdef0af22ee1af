/** Calls of scalar, aggregate and window functions. */
import type { AggregateCall, FunctionKind } from "../function-definition";
import { FUNCTIONS } from "../functions";
import { describeSparkOnly } from "../functions/spark-only";
import { withSqlOffset, throwAnalysisError } from "../errors";
import { createWordSet } from "../parser/tokens";
import type { CallExpression } from "../parser/ast";
import { canRaise } from "../runtime-errors";
import type { Value } from "../values";
import { applyOperation } from "./apply";
import { resolveFunctionKind, compileArguments, invokeFunction } from "./arguments";
import { AGGREGATE, type Context } from "./context";
import { compileExpression, compileCondition } from "./expressions";
import { isGroupingIndicator } from "./search";
import { compileWindow } from "./windows";

const ORDERED_AGGREGATES = ["listagg", "string_agg", "mode"];
const IGNORE_NULLS_FUNCTIONS = ["first", "first_value", "last", "last_value", "any_value", "lag", "lead", "nth_value"];

/** For functions without a definition to say so. */
const VOLATILE_ON_SPARK =
  createWordSet(`rand randn random uuid shuffle now localtimestamp curdate monotonically_increasing_id
  spark_partition_id input_file_name input_file_block_start input_file_block_length reflect java_method aes_encrypt`);

export function isVolatile({ name, operands }: CallExpression): boolean {
  if (name === "unix_timestamp") return operands.length === 0;
  return FUNCTIONS.get(name)?.volatile ?? VOLATILE_ON_SPARK.has(name);
}

function assertValidModifiers(node: CallExpression, kind: FunctionKind): void {
  const { name, over } = node;
  const throwInvalidModifier = (modifier: string, where = ""): never =>
    throwAnalysisError(`${name} cannot take ${modifier}${where}.`, node.pos);
  if (kind === "generator") {
    throwAnalysisError(`${name} gives rows, so it must stand alone in a select list or in a LATERAL VIEW.`, node.pos);
  }
  if (kind === "window" && !over) throwAnalysisError(`${name} needs an OVER clause.`, node.pos);
  if (kind === "scalar" && over) throwInvalidModifier("OVER");
  if (node.ignoreNulls && !IGNORE_NULLS_FUNCTIONS.includes(name)) throwInvalidModifier("IGNORE NULLS");
  if (node.withinGroup && !ORDERED_AGGREGATES.includes(name)) throwInvalidModifier("WITHIN GROUP");
  if (kind === "aggregate" && !over) return;
  if (node.distinct) throwInvalidModifier("DISTINCT", over ? " over a window" : "");
  if (node.filter) throwInvalidModifier("FILTER", over ? " over a window" : "");
}

function throwNotAllowed({ clause }: Context, { name, pos, over }: CallExpression): never {
  const hint = !over && clause === "WHERE" ? "Use HAVING." : "Compute it in a subquery.";
  return throwAnalysisError(
    { message: `The ${over ? "window function" : "aggregate"} ${name} is not allowed in ${clause}.`, hint },
    pos,
  );
}

/** Where the arguments are evaluated, and how a computed aggregate or window function becomes a column. */
interface Placement {
  inner: Context;
  toColumn(sql: string): string;
}

function resolvePlacement(context: Context, node: CallExpression, kind: FunctionKind): Placement {
  const { compilation, grouping, windows } = context;
  const attribute = (sql: string): string => compilation.attributeErrors(sql, node);
  if (node.over) {
    if (!windows) return throwNotAllowed(context, node);
    const inner = { ...context, aliases: context.aliases?.before === "input" ? context.aliases : undefined };
    const over = attribute(compileWindow(inner, node, windows.named));
    return { inner, toColumn: (sql) => windows.steps.add(`${attribute(sql)} OVER (${over})`, "window", node.name) };
  }
  if (kind === "scalar") return { inner: context, toColumn: (sql) => sql };
  if (!grouping) return throwNotAllowed(context, node);
  return {
    inner: { ...context, clause: AGGREGATE, grouping: undefined, windows: undefined, aliases: undefined },
    toColumn: (sql) => grouping.addAggregate(attribute(sql), node.name),
  };
}

function createAggregator({ inner, toColumn }: Placement, node: CallExpression): AggregateCall["aggregate"] {
  const ownFilter = node.filter && compileCondition({ ...inner, clause: "FILTER" }, node.filter);
  return (name, args, { filter, orderBy } = {}) => {
    const conditions = [ownFilter, filter && `(${filter})`].filter(Boolean).join(" AND ");
    // DuckDB evaluates the arguments for the rows that FILTER excludes too.
    const guarded = args.map((sql) => (ownFilter && canRaise(sql) ? `CASE WHEN ${ownFilter} THEN ${sql} END` : sql));
    const call = `${name}(${node.distinct ? "DISTINCT " : ""}${guarded.join(", ")}${orderBy ? ` ORDER BY ${orderBy}` : ""})`;
    return toColumn(conditions ? `${call} FILTER (WHERE ${conditions})` : call);
  };
}

export function compileCall(context: Context, node: CallExpression): Value {
  const { name, pos } = node;
  const kind = resolveFunctionKind(node);
  assertValidModifiers(node, kind);
  const placement = resolvePlacement(context, node, kind);
  const args = compileArguments(placement.inner, node);
  const { compilation, grouping } = context;
  if (grouping && isGroupingIndicator(name))
    return withSqlOffset(pos, () => grouping.compileIndicator(name, args), name);
  if (!FUNCTIONS.has(name)) compilation.recordUnsupported(describeSparkOnly(name), pos);
  compilation.volatile ||= isVolatile(node);
  const modifiers = {
    distinct: node.distinct === true,
    ignoreNulls: node.ignoreNulls === true,
    withinGroup: (node.withinGroup ?? []).map(({ expression, descending, nullsFirst }) => ({
      value: compileExpression(placement.inner, expression),
      descending,
      nullsFirst,
    })),
    windowed: node.over !== undefined,
    aggregate: createAggregator(placement, node),
    over: placement.toColumn,
  };
  const precedence = name === "collate" ? "explicit" : undefined;
  return applyOperation(context, { pos, label: name, subject: name, precedence }, args, (ready) =>
    invokeFunction(placement.inner, node, ready, (definition, call) => {
      if (definition.kind === "generator") throw new Error(`${name} was not taken for a generator.`);
      return compilation.dialect.call(definition, { ...call, ...modifiers });
    }),
  );
}
