/** A whole query: its common tables, its body, and the clauses that follow the body. */
import { deriveRowOrigin } from "../lineage/origins";
import { throwAnalysisError } from "../errors";
import {
  type Expression,
  getLowerCaseText,
  type Query,
  type QueryBody,
  serializeWithoutPositions,
} from "../parser/ast";
import { createSelectAll } from "../parser/queries";
import { isIntegral } from "../types";
import { isVolatileSql } from "../values";
import { toRelation, toRows, createContext, type Environment, type Relation, type Rows } from "./context";
import { checkDialectCorrelation, rejectComputedEquality, trackOuterReferences } from "./correlation";
import { compileExpression } from "./expressions";
import type { Ordering } from "./order-by";
import { compileRecursiveTable } from "./recursion";
import { compileSelect } from "./select";
import { compileSetOperation, compileValues } from "./set-operations";
import { compileSource, ONE_ROW, applyAlias } from "./sources";

const UNORDERED: Ordering = { orderBy: [], distributeBy: [] };

export function compileBody(environment: Environment, body: QueryBody, ordering = UNORDERED): Rows {
  if (body.kind === "select") {
    return compileSelect(
      environment,
      body,
      () => (body.from ? compileSource(environment, body.from) : ONE_ROW),
      ordering,
    );
  }
  if (ordering.orderBy.length + ordering.distributeBy.length > 0) {
    const input = (): Relation => toRelation(environment.compilation, compileBody(environment, body));
    return compileSelect(environment, createSelectAll(body.pos), input, ordering);
  }
  // A query in parentheses may have a WITH or a LIMIT of its own, so it stays in them.
  if (body.kind === "query") return toRows(toRelation(environment.compilation, compileQuery(environment, body)));
  return body.kind === "values" ? compileValues(environment, body) : compileSetOperation(environment, body);
}

/** Evaluates integer literals, with any +, -, * and casts among them. */
function foldInteger(node: Expression): number {
  if (node.kind === "literal") return isIntegral(node.type) ? Number(node.text) : NaN;
  if (node.kind === "cast") return isIntegral(node.type) ? foldInteger(node.operands[0]) : NaN;
  if (node.kind !== "operator") return NaN;
  const [a = NaN, b = NaN] = node.operands.map(foldInteger);
  return { "+": a + b, "-": a - b, "*": a * b }[node.operator as string] ?? NaN;
}

function compileRowCount(environment: Environment, clause: string, node?: Expression): number | undefined {
  if (!node) return undefined;
  const count = foldInteger(node);
  const { type, constant, untyped } = compileExpression(
    createContext({ ...environment, outer: undefined }, clause),
    node,
  );
  if (!untyped && (type.kind !== "int" || constant === null || count < 0)) {
    throwAnalysisError(`${clause} takes an int that is not negative.`, node.pos);
  }
  if (!(count < 2 ** 31))
    environment.compilation.recordUnsupported({ feature: `a computed ${clause}`, hint: "Write the number." }, node.pos);
  return count;
}

function compileWithPaging(environment: Environment, query: Query): Rows {
  const { compilation } = environment;
  const equalityCount = environment.outer?.computedEqualities.length ?? 0;
  const [body, outerPos] = trackOuterReferences(environment, () => compileBody(environment, query.body, query));
  const paging = compilation.dialect.paging(
    compileRowCount(environment, "LIMIT", query.limit),
    compileRowCount(environment, "OFFSET", query.offset),
  );
  const count = query.limit ?? query.offset;
  if (!count) return body;
  checkDialectCorrelation(environment, outerPos, "under LIMIT or OFFSET");
  rejectComputedEquality(environment, environment.outer?.computedEqualities[equalityCount], "under LIMIT or OFFSET");
  const origin = deriveRowOrigin(
    body.origin,
    query.limit ? "LIMIT" : "OFFSET",
    count.pos,
    [],
    serializeWithoutPositions([query.limit, query.offset]),
  );
  return { ...body, chain: undefined, origin, select: (list) => body.select(list) + paging };
}

export const compileQuery = (environment: Environment, query: Query): Rows =>
  withCommonTables(environment, query, (inner) => compileWithPaging(inner, query));

/** Compiles the WITH clause of `query`, and runs `compileRows` in its scope. */
export function withCommonTables(outside: Environment, query: Query, compileRows: (inner: Environment) => Rows): Rows {
  if (query.with.length === 0) return compileRows(outside);
  const { compilation } = outside;
  const commonTables = new Map(outside.commonTables);
  const environment = { ...outside, commonTables };
  const definitions = query.with.map((definition, i) => {
    const { alias } = definition;
    const name = getLowerCaseText(alias.name);
    if (query.with.slice(0, i).some((earlier) => getLowerCaseText(earlier.alias.name) === name)) {
      throwAnalysisError(`WITH defines "${alias.name.text}" twice.`, alias.name.pos);
    }
    if (compilation.catalog.has(name.replace("__", "."))) {
      throwAnalysisError(
        { message: `"${alias.name.text}" is the name through which Spark reads a table.`, hint: "Choose another." },
        alias.name.pos,
      );
    }
    const tableRows = definition.isRecursive
      ? compileRecursiveTable(environment, definition)
      : compileQuery(environment, definition.query);
    const relation = applyAlias(environment, toRelation(compilation, tableRows), alias);
    const sql = compilation.generateName(name);
    commonTables.set(name, { ...relation, sql });
    // Spark inlines the definition, so that a LIMIT on it can end the recursion.
    const isInlined = definition.isRecursive && !isVolatileSql(relation.sql);
    return `${sql} AS ${isInlined ? "NOT MATERIALIZED " : ""}${relation.sql}`;
  });
  const rows = compileRows(environment);
  return { ...rows, chain: undefined, select: (list) => `WITH ${definitions.join(", ")} ${rows.select(list)}` };
}
