import { quoteDuckString } from "../common/quoting";
import { tryCast } from "./casts";
import { throwTypeMismatch } from "./coercion";
import { getLiteralConstant, type Dialect } from "./dialect";
import { buildLower } from "./functions/string/letter-case";
import { field, subscript } from "./operators/access";
import { arithmetic, type ErrorMode, negate, scaleInterval } from "./operators/arithmetic";
import { DUCKDB_COMPARISON, sortKey, sortMapEntries } from "./operators/comparison";
import { like } from "./operators/like";
import { DUCKDB_CLAUSES } from "./analyzer/clauses";
import type { Literal } from "./parser/ast";
import { checkFrameKey, checkRange, compileCheckedCall } from "./range-checks";
import { canRaise, NO_TRY_FUNCTION } from "./runtime-errors";
import {
  BIGINT,
  bindValue,
  isVolatileSql,
  DATE,
  intValue,
  nullValue,
  evaluateOnce,
  stringValue,
  structValue,
  castSql,
  type Value,
} from "./values";

function compileLiteral({ type, text }: Literal): Value {
  if (text === null) return nullValue(type);
  if (type.kind === "string") return stringValue(text);
  if (type.kind === "int") return intValue(Number(text));
  if (type.kind === "binary") return { type, sql: `unhex(${quoteDuckString(text)})` };
  return { ...castSql(type, quoteDuckString(text)), constant: getLiteralConstant({ type, text }) };
}

const generate: Dialect["generate"] = (definition, call, outerView, newName) => {
  const generated = definition.compile(call);
  const { rows } = generated;
  if (rows.type.kind !== "array") return throwTypeMismatch(rows, "an array");
  const element = { type: rows.type.element, sql: newName() };
  const list =
    outerView || generated.outer
      ? evaluateOnce(rows.type, [rows], ({ sql }) => `CASE WHEN len(${sql}) > 0 THEN ${sql} ELSE [NULL] END`)
      : rows;
  return {
    columns: generated.columns(element),
    expand: (from) => `(SELECT *, unnest(${list.sql}) AS ${element.sql} FROM ${from})`,
  };
};

/** DuckDB skips operands only in a filter or a WHEN condition. */
const shortCircuit: Dialect["shortCircuit"] = (operator, conditions) => {
  if (!conditions.slice(1).some(canRaise) || conditions.some(isVolatileSql)) return undefined;
  const [decides, otherwise] = operator === "and" ? ["NOT ", "true"] : ["", "false"];
  const branches = conditions.map((sql) => `WHEN ${decides}${sql} THEN ${operator === "or"}`);
  const isKnown = conditions.map((sql) => `${sql} IS NOT NULL`).join(" AND ");
  return `CASE ${branches.join(" ")} WHEN ${isKnown} THEN ${otherwise} END`;
};

const shift: Dialect["shift"] = ({ type, sql }, unit, amount) => {
  const count = `CAST(${amount} AS ${unit === "microsecond" ? "BIGINT" : "INTEGER"})`;
  return castSql(type, `${sql} + ${unit === "day" ? count : `to_${unit}s(${count})`}`);
};

/** A count of days wraps around on Spark, so try_add does not return null for its overflow. */
const checkedShift: Dialect["shift"] = (moment, unit, amount) =>
  checkRange(
    [moment, { type: BIGINT, sql: amount }],
    ([start, count]) => shift(start, unit, count.sql),
    unit === "day" ? NO_TRY_FUNCTION : "",
  );

/** The operands are bound, because try() accepts neither a subquery nor a volatile function. */
const tryShift: Dialect["shift"] = (moment, unit, amount) =>
  unit === "day"
    ? checkedShift(moment, unit, amount)
    : bindValue(moment, (start) =>
        bindValue({ type: BIGINT, sql: amount }, ({ sql }) => ({
          ...start,
          sql: `try(${shift(start, unit, sql).sql})`,
        })),
      );

/** A local run, which reads each table through a view. */
export function createDuckDbDialect(runDate: string, errorMode: ErrorMode = "native"): Dialect {
  const isTry = errorMode === "try";
  return {
    ...DUCKDB_COMPARISON,
    ...DUCKDB_CLAUSES,
    ...(isTry && { cast: tryCast }),
    sortKey,
    groupingKey: sortMapEntries,
    struct: structValue,
    supportsRecursion: true,
    supportsCollations: true,
    evaluateOnce,
    literal: compileLiteral,
    arithmetic: (operator, a, b) => arithmetic(operator, a, b, errorMode),
    addIntervals: (operator, a, b) => arithmetic(operator, a, b, errorMode),
    negate: (number) => negate(number, errorMode),
    shortCircuit,
    like: (subject, pattern, options) => like(subject, pattern, options, buildLower),
    field,
    subscript,
    generate,
    runDate: () => castSql(DATE, quoteDuckString(runDate)),
    shift: isTry ? tryShift : shift,
    scale: (interval, operator, factor) => scaleInterval(interval, operator, factor, isTry),
    microsecondsBetween: (start, end) => `(epoch_us(${end.sql}) - epoch_us(${start.sql}))`,
    call: (definition, call) => definition.compile(call),
    ...(errorMode === "explicit" && { shift: checkedShift, call: compileCheckedCall, checkFrameKey }),
  };
}

/** For compilations whose SQL is not run, or does not use the run date. No type depends on that date. */
export const ANY_RUN_DATE = "1970-01-01";
