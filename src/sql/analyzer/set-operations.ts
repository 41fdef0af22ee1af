/** UNION, INTERSECT, EXCEPT and VALUES: whatever stacks rows, and so needs one type to a column. */
import { type DataType, formatType } from "../../common/data-types";
import { buildCollatedSetOperation } from "../collations/rows";
import { isCollated } from "../collations/types";
import { assertOrderable, formatTypes } from "../coercion";
import {
  createRowSource,
  type Origin,
  createOrigin,
  getOrigins,
  type RowOrigin,
  type Traced,
  createUnknownOrigin,
} from "../lineage/origins";
import { formatCount, withSqlOffset, throwAnalysisError } from "../errors";
import type { SetOperation, Values } from "../parser/ast";
import { findCommonType, isSameType, isSameTypeIgnoringNames, findWiderType } from "../types";
import type { Value } from "../values";
import { applyOperation } from "./apply";
import { isColumnReference, createPlaceholder } from "./compilation";
import { toRows, type Context, createContext, type Environment, type Rows, type SourceColumn } from "./context";
import { checkDialectCorrelation, compileUncorrelated } from "./correlation";
import { compileExpression } from "./expressions";
import { compileBody } from "./queries";

/** `type` is absent where only Spark knows it. */
function createColumn({ compilation }: Environment, name: string, origin: Origin, type?: DataType): SourceColumn {
  return { ...createPlaceholder(compilation.generateName(name), type), name, origin, qualifier: [] };
}

export function castToColumn(context: Context, value: Value, column: Value, pos: number): string {
  if (column.untyped) return value.sql;
  const { dialect } = context.compilation;
  return applyOperation(context, { pos, label: "cast" }, [value], ([ready = value]) => dialect.cast(ready, column.type))
    .sql;
}

function resolveColumnType(
  { compilation }: Environment,
  { operator, pos }: SetOperation,
  position: number,
  a: Value,
  b: Value,
): DataType | undefined {
  if (a.untyped || b.untyped) return undefined;
  const type = findWiderType(a.type, b.type);
  if (!type && operator === "UNION" && isSameTypeIgnoringNames(a.type, b.type)) {
    const feature = "a UNION of structs whose field names differ, on which Spark 4.1 can fail at run time";
    compilation.recordUnsupported({ feature, hint: "Give the fields the same names." }, pos);
    return a.type;
  }
  const sides = `${formatType(a.type)} before ${operator} and ${formatType(b.type)} after it`;
  return (
    type ??
    throwAnalysisError(
      { message: `Column ${position} is ${sides}.`, hint: "Check the order of the columns, or cast one." },
      pos,
    )
  );
}

/** Fields are matched by position, so the origin of a cast struct has no field lineage. */
function getRightOrigin({ pos }: SetOperation, first: Value, second?: Traced): Origin {
  if (!second) return createUnknownOrigin(pos);
  return isSameType(first.type, second.type) ? second.origin : createOrigin("scalar", "cast", pos, [second.origin]);
}

export function compileSetOperation(environment: Environment, node: SetOperation): Rows {
  const seen = environment.outer?.positions.length ?? 0;
  const [left, right] = [compileBody(environment, node.left), compileBody(environment, node.right)];
  checkDialectCorrelation(environment, environment.outer?.positions[seen], `under ${node.operator}`);
  const operator = node.operator + (node.all ? " ALL" : "");
  if (!left.open && !right.open && left.columns.length !== right.columns.length) {
    throwAnalysisError(
      `${operator} has ${formatCount(left.columns.length, "column")} before it and ${right.columns.length} after it.`,
      node.pos,
    );
  }
  const distinctColumns = left.columns.map((column, i) => {
    const other = right.open ? undefined : right.columns[i];
    const type = other && !left.open ? resolveColumnType(environment, node, i + 1, column, other) : undefined;
    // INTERSECT and EXCEPT only choose among the rows before them.
    const sides = node.operator === "UNION" ? [column.origin, getRightOrigin(node, column, other)] : [column.origin];
    const widened = type && !isSameType(type, column.type) ? formatType(type) : "";
    return createColumn(environment, column.name, createOrigin("stacked", widened, node.pos, sides), type);
  });
  // A column that both sides select twice is still one column, and so not ambiguous.
  const identities = left.columns.map(({ name, sql }, i) =>
    isColumnReference(sql) ? `${name} ${sql} ${right.columns[i]?.sql}` : i,
  );
  const columns = distinctColumns.map((column, i) => distinctColumns[identities.indexOf(identities[i] ?? i)] ?? column);
  if (operator !== "UNION ALL")
    for (const column of columns) withSqlOffset(node.pos, () => assertOrderable(column, operator));

  const context = createContext(environment, operator);
  const buildSide = (rows: Rows): string => {
    const list = columns.map(
      (column, i) => `${castToColumn(context, rows.columns[i] ?? column, column, node.pos)} AS ${column.sql}`,
    );
    return `(${rows.select([...new Set(list)].join(", "))})`;
  };
  const unchanged = left.columns.every(({ type }, i) => isSameType(type, columns[i]?.type ?? type));
  const hasDuplicates = [left.columns, columns].some((list) => new Set(list.map(({ sql }) => sql)).size < list.length);
  const comparesKeys = operator !== "UNION ALL" && columns.some(isCollated);
  const chain =
    unchanged && !hasDuplicates && !comparesKeys && left.chain?.operator === operator ? left.chain : undefined;
  const sides = [chain?.sql ?? buildSide(left), buildSide(right)];
  const sql = comparesKeys
    ? buildCollatedSetOperation(environment.compilation, node, columns, sides)
    : sides.join(` ${operator} `);
  // The columns of a set operation are named by its first query.
  const named = columns.map((column, i) => ({ ...column, sql: (chain && left.columns[i]?.sql) ?? column.sql }));
  const origin: RowOrigin = {
    clause: operator,
    pos: node.pos,
    inputs: [left.origin, right.origin],
    conditions: operator === "UNION ALL" ? [] : getOrigins([...left.columns, ...right.columns]),
  };
  return { ...toRows({ sql: `(${sql})`, columns: named, open: left.open, origin }), chain: { operator, sql } };
}

export function compileValues(environment: Environment, { rows: nodes, pos }: Values): Rows {
  const context = createContext(environment, "VALUES");
  const rows = compileUncorrelated(environment, "in VALUES", () =>
    nodes.map((row) => row.map((cell) => compileExpression(context, cell))),
  );
  const [first = []] = rows;
  const mismatchedRow = nodes.find((row) => row.length !== first.length);
  if (mismatchedRow)
    throwAnalysisError(
      `This row has ${formatCount(mismatchedRow.length, "value")}, but the first has ${first.length}.`,
      mismatchedRow[0]?.pos,
    );
  const columns = first.map(({ name }, i) => {
    const cells = rows.flatMap((row) => row[i] ?? []);
    const type = (): DataType =>
      findCommonType(
        cells.map((cell) => cell.type),
        false,
      ) ?? throwAnalysisError(`Column ${i + 1} of VALUES mixes ${formatTypes(cells)}.`, pos);
    const origin = createOrigin("stacked", "", pos, getOrigins(cells));
    return createColumn(
      environment,
      name ?? `col${i + 1}`,
      origin,
      cells.some(({ untyped }) => untyped) ? undefined : type(),
    );
  });
  const tuples = rows.map(
    (row) => `(${row.map((cell, i) => castToColumn(context, cell, columns[i] ?? cell, pos)).join(", ")})`,
  );
  const tableAlias = `${environment.compilation.generateName("rows")}(${columns.map(({ sql }) => sql).join(", ")})`;
  const origin = { ...createRowSource("VALUES", pos), label: String(rows.length) };
  return toRows({ sql: `(VALUES ${tuples.join(", ")}) AS ${tableAlias}`, columns, open: false, origin });
}
