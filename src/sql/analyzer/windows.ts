/** OVER clauses, and sort keys. */
import { suggestName } from "../../common/suggestions";
import { toCollationKey } from "../collations/keys";
import { compileGroupKey } from "../collations/rows";
import { assertOrderable } from "../coercion";
import { isYearMonthUnit, UNIT_SIZES, findWiderInterval } from "../interval-types";
import { withSqlOffset, throwAnalysisError, throwUnsupported } from "../errors";
import {
  type CallExpression,
  type Expression,
  type FrameBound,
  type Identifier,
  getLowerCaseText,
  type SortItem,
  type Window,
} from "../parser/ast";
import { isDatetime, isIntegral, isInterval, isNumeric, isSameType } from "../types";
import { isVolatileSql, stripQuotedText, type Value } from "../values";
import { applyOperation } from "./apply";
import type { Context } from "./context";
import { compileExpression } from "./expressions";
import { findFunctionKind } from "./search";

export function buildSortTerm(
  context: Context,
  value: Value,
  { expression, descending, nullsFirst }: SortItem,
): string {
  const { sql } = applyOperation(context, { pos: expression.pos, label: "sort" }, [value], () =>
    context.compilation.dialect.sortKey(toCollationKey(assertOrderable(value, "ORDER BY"))),
  );
  return `${sql} ${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
}

function resolveNamedWindow(over: Window | Identifier, named: ReadonlyMap<string, Window | Identifier>): Window {
  if ("orderBy" in over) return over;
  const name = getLowerCaseText(over);
  const window =
    named.get(name) ??
    throwAnalysisError(
      { message: `There is no window "${over.text}".`, hint: suggestName(name, named.keys()) },
      over.pos,
    );
  return resolveNamedWindow(window, new Map([...named].filter(([other]) => other !== name)));
}

export const resolveWindow = (
  { over }: CallExpression,
  named: ReadonlyMap<string, Window | Identifier> = new Map(),
): Window => resolveNamedWindow(over ?? { partitionBy: [], orderBy: [] }, named);

/** An offset as SQL without its sign, and its signed size. */
interface Offset {
  sql: string;
  size: number;
}

function compileOffset(context: Context, node: Expression, unit: "rows" | "range", key?: Value): Offset {
  const { constant: size, type } = compileExpression(context, node);
  const interval = isInterval(type) && type.to;
  if (typeof size !== "number")
    return throwUnsupported({
      feature: "a frame whose offset is not a literal number or interval",
      hint: "Write one, or UNBOUNDED.",
    });
  const magnitude = Math.abs(size);
  if (unit === "rows") {
    return type.kind === "int" ? { size, sql: String(magnitude) } : throwAnalysisError("ROWS counts in whole numbers.");
  }
  if (key && isNumeric(key.type) && !interval) {
    const { dialect } = context.compilation;
    const offset = dialect.cast(dialect.literal({ type, text: String(magnitude) }), key.type);
    return { size, sql: offset.sql };
  }
  if (key && findWiderInterval(key.type, type)) return { size, sql: String(magnitude) };
  if (key?.type.kind === "date" && !interval && isIntegral(type)) return { size, sql: `INTERVAL '${magnitude}' DAY` };
  if (!key || !isDatetime(key.type) || !interval) {
    return throwAnalysisError(
      "RANGE with an offset needs one sort key: a number, or a date or timestamp with an interval.",
    );
  }
  if (isYearMonthUnit(interval)) return { size, sql: `INTERVAL '${magnitude}' MONTH` };
  const offsetUnit = (["day", "second"] as const).find((each) => magnitude % Number(UNIT_SIZES[each]) === 0);
  if (!offsetUnit || (key.type.kind === "date" && offsetUnit !== "day"))
    return throwUnsupported({
      feature: "a frame offset finer than its sort key or a second",
      hint: "Order by unix_micros of the key.",
    });
  return { size, sql: `INTERVAL '${magnitude / Number(UNIT_SIZES[offsetUnit])}' ${offsetUnit.toUpperCase()}` };
}

interface Frame {
  sql: string;
  /** What a RANGE frame adds to its sort key. */
  keyOffsets: Offset[];
}

function compileFrame(context: Context, { unit, start, end }: NonNullable<Window["frame"]>, keys: Value[]): Frame {
  const keyOffsets: Offset[] = [];
  const bound = ({ side, offset }: FrameBound): { sql: string; position: number } => {
    if (side === "current row") return { sql: "CURRENT ROW", position: 0 };
    const { sql, size } = offset
      ? compileOffset(context, offset, unit, keys.length === 1 ? keys[0] : undefined)
      : { sql: "UNBOUNDED", size: Infinity };
    const position = side === "preceding" ? -size : size;
    if (offset && unit === "range") keyOffsets.push({ sql, size: position });
    return { sql: `${sql} ${position < 0 ? "PRECEDING" : "FOLLOWING"}`, position };
  };
  const [first, last] = [bound(start), bound(end)];
  const [a, b] = [start, end].map(({ offset }) => offset?.kind === "literal" && isInterval(offset.type) && offset.type);
  if (a && b && !isSameType(a, b)) {
    throwAnalysisError("Both ends of the frame must use the same unit.");
  }
  if (
    first.position > last.position &&
    !(start.offset && end.offset) &&
    Number.isFinite(first.position - last.position)
  ) {
    throwUnsupported({ feature: "a frame that ends before it starts", hint: "Swap its ends." });
  }
  if (first.position > last.position || first.position === Infinity || last.position === -Infinity) {
    throwAnalysisError("The frame starts after it ends.");
  }
  const bounded = Number.isFinite(first.position) || Number.isFinite(last.position);
  if (unit === "range" && bounded && keys.length === 0) throwAnalysisError("RANGE needs ORDER BY.");
  const sql = ({ sql: text, position }: typeof first): string => (position === 0 ? "CURRENT ROW" : text);
  return { sql: `${unit.toUpperCase()} BETWEEN ${sql(first)} AND ${sql(last)}`, keyOffsets };
}

const WHOLE_PARTITION_FUNCTIONS = ["median", "percentile_cont", "percentile_disc"];

const isUnbounded = ({ side, offset }: FrameBound): boolean => side !== "current row" && !offset;

/** Ranking and offset functions have a frame of their own, which may be written explicitly but not changed. */
function resolveFrame(name: string, { orderBy, frame }: Window): Window["frame"] {
  const allRows = !frame || (frame.unit === "rows" && isUnbounded(frame.start) && isUnbounded(frame.end));
  if (WHOLE_PARTITION_FUNCTIONS.includes(name) && (orderBy.length > 0 || !allRows)) {
    throwAnalysisError(
      "Its window must be the whole partition, with no ORDER BY or frame. percentile takes any window.",
    );
  }
  if (findFunctionKind(name) !== "window") return frame;
  if (orderBy.length === 0) throwAnalysisError("Its window needs ORDER BY.");
  if (!frame || name === "nth_value") return frame;
  const runsToCurrentRow = frame.start.side === "preceding" && !frame.start.offset && frame.end.side === "current row";
  const unit = name === "cume_dist" ? "range" : "rows";
  if (name === "lag" || name === "lead" || !runsToCurrentRow || frame.unit !== unit)
    throwAnalysisError("Its window cannot have this frame.");
  return undefined;
}

/** DuckDB allows no volatile function in the keys of a window, and error() is one. Such a key becomes a column. */
function hoistVolatileKey({ windows }: Context, { sql, name }: Value): string {
  const isVolatile = isVolatileSql(sql) || /\berror\(/.test(stripQuotedText(sql));
  return (isVolatile && windows?.steps.add(sql, "window", name)) || sql;
}

/** Returns the SQL inside the parentheses of OVER. */
export function compileWindow(
  context: Context,
  node: CallExpression,
  named: ReadonlyMap<string, Window | Identifier>,
): string {
  const { compilation } = context;
  const window = resolveWindow(node, named);

  const build = (): string => {
    const frame = resolveFrame(node.name, window);
    const partitions = window.partitionBy.map((each) => {
      const value = assertOrderable(compileExpression(context, each), "PARTITION BY");
      return hoistVolatileKey(context, compileGroupKey(compilation, value, each.pos));
    });
    const keys = window.orderBy.map((item) => ({ item, value: compileExpression(context, item.expression) }));
    const values = keys.map(({ value }) => value);
    const bounds = frame && !values.some(({ untyped }) => untyped) ? compileFrame(context, frame, values) : undefined;
    const terms = keys.map(({ item, value: original }) => {
      const value = toCollationKey(original);
      const key = { ...value, sql: hoistVolatileKey(context, value) };
      const offsets = bounds?.keyOffsets.map(({ size, sql }) => `${size < 0 === item.descending ? "+" : "-"} ${sql}`);
      return buildSortTerm(context, compilation.dialect.checkFrameKey?.(key, offsets ?? []) ?? key, item);
    });
    return [
      partitions.length > 0 && `PARTITION BY ${partitions.join(", ")}`,
      terms.length > 0 && `ORDER BY ${terms.join(", ")}`,
      bounds?.sql,
    ]
      .filter(Boolean)
      .join(" ");
  };
  return compilation.catchUnsupported(
    node.pos,
    () => withSqlOffset(node.pos, build, node.name),
    () => "",
  );
}
