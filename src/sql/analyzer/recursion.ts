/** Recursive common table expressions: an anchor query, UNION ALL, and a query that reads the previous level. */
import { formatType } from "../../common/data-types";
import { throwAnalysisError } from "../errors";
import { createRowSource, type RowOrigin, createUnknownOrigin } from "../lineage/origins";
import { type CommonTable, getLowerCaseText, type SetOperation } from "../parser/ast";
import { findWiderType, isSameTypeIgnoringNames } from "../types";
import { buildErrorSql } from "../values";
import { toRelation, createContext, type Environment, type NamedValue, type Relation, type Rows } from "./context";
import { compileBody, withCommonTables } from "./queries";
import { castToColumn } from "./set-operations";
import { applyAlias } from "./sources";

/** Spark's default for `spark.sql.cteRecursionLevelLimit`. */
const DEFAULT_MAX_LEVEL = 100;

/** The indexes of the inputs through which each clause must not read the previous level. */
const FORBIDDEN_INPUTS: Partial<Record<string, number[]>> = {
  "LEFT JOIN": [1],
  "SEMI JOIN": [1],
  "ANTI JOIN": [1],
  "RIGHT JOIN": [0],
  "FULL JOIN": [0, 1],
  "GROUP BY": [0],
  "ORDER BY": [0],
};

function assertValidReferences({ compilation }: Environment, name: string, previous: RowOrigin, rows: RowOrigin): void {
  const throwMisplaced = (where: string, pos: number): never =>
    throwAnalysisError(`The recursive reference to "${name}" is not allowed ${where}.`, pos);
  const readsPrevious = (origin: RowOrigin): boolean => {
    const reads = origin.inputs.map(readsPrevious);
    if (FORBIDDEN_INPUTS[origin.clause]?.some((index) => reads[index]))
      throwMisplaced(`under this ${origin.clause}`, origin.pos);
    return origin === previous || reads.includes(true);
  };
  readsPrevious(rows);
  for (const origin of compilation.origins.values()) {
    if (origin.rows && readsPrevious(origin.rows) && origin.kind === "window")
      throwMisplaced("under a window", origin.pos);
  }
}

function assertSameColumns(anchor: Relation, step: Rows, pos: number): void {
  if (anchor.open || step.open || [...anchor.columns, ...step.columns].some(({ untyped }) => untyped)) return;
  const matches = anchor.columns.every(({ type }, index) => {
    const other = step.columns[index]?.type;
    return other && isSameTypeIgnoringNames(type, findWiderType(type, other, false) ?? other);
  });
  if (matches && anchor.columns.length === step.columns.length) return;
  const [expected, actual] = [anchor, step].map(({ columns }) =>
    columns.map(({ type }) => formatType(type)).join(", "),
  );
  const message = `The recursive query returns (${actual}), but the query before UNION ALL returns (${expected}).`;
  throwAnalysisError({ message, hint: "Cast the columns of both to the same types." }, pos);
}

function compileUnion(environment: Environment, { alias, maxLevel }: CommonTable, union: SetOperation): Rows {
  const { compilation } = environment;
  const name = getLowerCaseText(alias.name);
  const anchor = applyAlias(environment, toRelation(compilation, compileBody(environment, union.left)), alias);
  const [table, level] = [compilation.generateName(name), compilation.generateName("level")];
  const columns = anchor.columns.map((column) => ({
    ...column,
    sql: compilation.generateName(column.name),
    origin: createUnknownOrigin(union.pos),
  }));
  const previous = { ...anchor, sql: table, columns, origin: createRowSource("WITH RECURSIVE", union.pos) };
  const commonTables = new Map(environment.commonTables).set(name, previous);
  const step = compileBody({ ...environment, commonTables }, union.right);
  assertValidReferences(environment, name, previous.origin, step.origin);
  assertSameColumns(anchor, step, union.pos);
  if (!compilation.dialect.supportsRecursion) compilation.recordUnsupported("WITH RECURSIVE", union.pos);

  const context = createContext(environment, "UNION ALL");
  const buildList = (values: NamedValue[]): string =>
    columns
      .map((column, index) => `${castToColumn(context, values[index] ?? column, column, union.pos)} AS ${column.sql}`)
      .join(", ");
  const limit = maxLevel ?? DEFAULT_MAX_LEVEL;
  // The error reads a column of the new row, or DuckDB would raise it even if the level has no rows.
  const error = buildErrorSql(
    `The recursion exceeds ${limit} levels, at a row that starts with {}. End it with WHERE, or set MAX RECURSION LEVEL.`,
    columns[0]?.sql ?? "NULL",
  );
  const nextRows = `SELECT *, (SELECT max(${level}) + 1 FROM ${table}) AS ${level} FROM (${step.select(buildList(step.columns))})`;
  const definition = [
    `SELECT ${buildList(anchor.columns)}, 1 AS ${level} FROM ${anchor.sql}`,
    `SELECT * FROM (${nextRows}) WHERE CASE WHEN ${level} > ${limit} THEN ${error} ELSE true END`,
  ].join(" UNION ALL ");
  return {
    columns,
    open: anchor.open,
    origin: { ...previous.origin, inputs: [anchor.origin, step.origin], unknown: true },
    select: (list) => `SELECT ${list} FROM (WITH RECURSIVE ${table} AS (${definition}) SELECT * FROM ${table})`,
  };
}

/** Compiles a definition of WITH RECURSIVE that reads itself. */
export function compileRecursiveTable(
  environment: Environment,
  definition: CommonTable,
  query = definition.query,
): Rows {
  const { body, orderBy, limit, offset } = query;
  const hasOrdering = orderBy.length > 0 || limit !== undefined || offset !== undefined;
  if (!hasOrdering && body.kind === "query") {
    return withCommonTables(environment, query, (inner) => compileRecursiveTable(inner, definition, body));
  }
  if (hasOrdering || body.kind !== "set operation" || body.operator !== "UNION" || !body.all) {
    const message = `The recursive query "${definition.alias.name.text}" must be two queries joined by UNION ALL.`;
    return throwAnalysisError({ message, hint: "Apply DISTINCT, ORDER BY and LIMIT where it is read." }, body.pos);
  }
  return withCommonTables(environment, query, (inner) => compileUnion(inner, definition, body));
}
