/** Builders of untyped DuckDB SQL text, for use inside a function definition. */
import { buildLambda, evaluateOnce, buildUnsupportedSql, stringValue, VOID } from "../values";

type SqlTemplate = (...sql: string[]) => string;

export const NAN = "CAST('NaN' AS DOUBLE)";

export const quoteString = (text: string): string => stringValue(text).sql;

export const when = (condition: string, then: string, otherwise = "NULL"): string =>
  `CASE WHEN ${condition} THEN ${then} ELSE ${otherwise} END`;

/** Builds a searched CASE from pairs of condition and result. */
export const buildCase = (branches: readonly (readonly [string, string])[], otherwise = "NULL"): string =>
  `CASE ${branches.map(([condition, then]) => `WHEN ${condition} THEN ${then}`).join(" ")} ELSE ${otherwise} END`;

export const isAnyNull = (...operands: string[]): string => operands.map((sql) => `${sql} IS NULL`).join(" OR ");

export const propagateNull = (operands: string[], sql: string): string => when(isAnyNull(...operands), "NULL", sql);

/** Returns `sql`, but fails the query with `feature` as unsupported where `condition` is true. */
export const rejectWhen = (condition: string, feature: string, sql: string): string =>
  when(condition, buildUnsupportedSql(feature), sql);

/** A batch of values up to this size is small compared with the memory limit. */
const MAX_UNCHECKED_BYTES = 65_536;

/** Evaluates `sql` after checking `bytes` against the memory limit. src/duckdb/allocation-check.ts defines the UDF. */
export const withAllocationCheck = (name: string, bytes: string, sql: string): string =>
  when(`${bytes} > ${MAX_UNCHECKED_BYTES}`, when(`check_allocation(${bytes}, '${name}')`, sql), sql);

export const matchesRegex = (text: string, pattern: string): string =>
  `regexp_matches(${text}, ${quoteString(pattern)})`;

export const replaceAll = (text: string, pattern: string, replacement: string): string =>
  `regexp_replace(${text}, ${quoteString(pattern)}, ${quoteString(replacement)}, 'g')`;

/** Joins the elements that are not null. The separator must be a literal. */
export const joinList = (list: string, separator = "''"): string =>
  `coalesce(list_aggregate(${list}, 'string_agg', ${separator}), '')`;

export const isAscii = (text: string): string => `strlen(${text}) = length(${text})`;

/** Division that rounds down, for a positive divisor; DuckDB's rounds towards zero. */
export const floorDivide = (dividend: string, divisor: number): string =>
  reuseSql([dividend], (n) => `(${n} // ${divisor} - CAST(${n} % ${divisor} < 0 AS INTEGER))`);

/** Builds a lambda with as many parameters as `template` declares. */
function buildSqlLambda(template: SqlTemplate): string {
  const types = Array.from({ length: template.length }, () => VOID);
  return buildLambda(types, (...parameters) => ({ type: VOID, sql: template(...parameters.map(({ sql }) => sql)) }))
    .sql;
}

/** In mapList and filterList, an optional second parameter is the element's 1-based position. */
export const mapList = (list: string, template: SqlTemplate): string =>
  `list_transform(${list}, ${buildSqlLambda(template)})`;

export const filterList = (list: string, template: SqlTemplate): string =>
  `list_filter(${list}, ${buildSqlLambda(template)})`;

/**
 * `initialValue` must have the element type. It is prepended to `list`, because with DuckDB's own initial-value
 * argument the lambda reads captured columns from the wrong rows.
 */
export const reduceList = (list: string, template: SqlTemplate, initialValue?: string): string =>
  `list_reduce(${initialValue ? `[${initialValue}] || ` : ""}${list}, ${buildSqlLambda(template)})`;

/** Evaluates `sql` exactly once, even if it is short. Use it for expensive expressions. */
export const bindSql = (sql: string, template: (bound: string) => string): string =>
  `${mapList(`[${sql}]`, (bound) => template(bound))}[1]`;

let markersInUse = 0;

/** Lets `template` repeat `operands` without duplicating long SQL. An operand that is used once is inlined. */
export function reuseSql(operands: readonly string[], template: SqlTemplate): string {
  const markers = operands.map(() => `\0${markersInUse++}\0`);
  const probe = template(...markers);
  const repeated = operands.filter((_, i) => probe.split(String(markers[i])).length > 2);
  const values = repeated.map((sql) => ({ type: VOID, sql }));
  return evaluateOnce(VOID, values, (...bound) =>
    template(...operands.map((sql) => bound[repeated.indexOf(sql)]?.sql ?? sql)),
  ).sql;
}
