/** Errors that compiled SQL raises at run time, and the diagnostics that they become. */
import type { Diagnostic, SourceSpan } from "../common/diagnostics";
import { quoteDuckString } from "../common/quoting";

/** The Spark expression that raised an error. */
export interface ErrorSource {
  expression: string;
  span: SourceSpan;
  /** The function that returns null in place of the error, such as `try_divide`. */
  tryFunction?: string;
}

/** Joins the lines of an expression, for a message. */
export const collapseLines = (sql: string): string => sql.replace(/\s*\n\s*/g, " ");

const PREFIX = "sql-error:";

/** The `tryFunction` of an error that the `try_` form of its expression does not prevent. */
export const NO_TRY_FUNCTION = "none";

/**
 * SQL that fails the query with `message`, in which `valueSqls` replace each `{}`. It is a cast that cannot succeed,
 * because DuckDB's error() is volatile: that blocks filter pushdown, and is not allowed in a window's ORDER BY.
 * `tryFunction` overrides that of the enclosing expression.
 */
export function buildRaiseSql(message: string, valueSqls: readonly string[], tryFunction = ""): string {
  const texts = valueSqls.length > 0 ? `\n${message}`.split("{}") : [`\n${message}`];
  const parts = texts.flatMap((text, index) => [
    quoteDuckString(text),
    ...valueSqls.slice(index, index + 1).map((sql) => `CAST(${sql} AS VARCHAR)`),
  ]);
  // The list has the type of NULL, so that it fits any branch, and no statistics by which the optimizer could drop it.
  return `list_resize([NULL], CAST(concat('${PREFIX}${tryFunction}', ${parts.join(", ")}) AS INTEGER))[1]`;
}

const UNATTRIBUTED_ERROR = new RegExp(String.raw`concat\('${PREFIX}(\w*)'|'[^']*'|"[^"]*"`, "g");

/** Attributes each error in `sql` that has no source yet to the result of `getSource`. */
export function attributeErrors(sql: string, getSource: () => ErrorSource): string {
  if (!sql.includes(PREFIX)) return sql;
  return sql.replace(UNATTRIBUTED_ERROR, (match, tryFunction?: string) => {
    if (tryFunction === undefined) return match;
    return `concat(${quoteDuckString(PREFIX + JSON.stringify({ ...getSource(), ...(tryFunction && { tryFunction }) }))}`;
  });
}

const stripNonOperators = (sql: string): string => sql.replace(/'[^']*'|"[^"]*"|SELECT \*/g, "");

export const hasExplicitError = (sql: string): boolean =>
  sql.includes(PREFIX) || (sql.includes("error(") && /\berror\(/.test(stripNonOperators(sql)));

/** Returns false if `sql` has neither an explicit error nor arithmetic, so that any row can evaluate it safely. */
export const canRaise = (sql: string): boolean => hasExplicitError(sql) || /[ (][-+*/%]+ /.test(stripNonOperators(sql));

const RAISED_ERROR = new RegExp(`^Conversion Error: Could not convert string '${PREFIX}([^\n]*)\n(.*?)' to INT32`, "s");
const MAX_CAUSE_LENGTH = 500;

/** Returns true if `message` is from DuckDB's checked arithmetic, which does not identify the expression. */
export const isNativeOverflow = (message: string): boolean =>
  /^(Out of Range|Conversion) Error: [^'"]*(overflow|range|Failed to cast decimal)/i.test(message);

/** Converts the message of a DuckDB error to a diagnostic, if it is one that Spark raises too. */
export function parseRuntimeError(message: string): Diagnostic | undefined {
  if (message.startsWith("Invalid Input Error: More than one row returned by a subquery")) {
    const hint = "Aggregate its column, as with max, or use a join.";
    return { code: "query-failed", message: "A scalar subquery returned more than one row.", hint };
  }
  const [, header, fullCause] = RAISED_ERROR.exec(message) ?? [];
  if (header === undefined || fullCause === undefined) return undefined;
  const cause = fullCause.length > MAX_CAUSE_LENGTH ? `${fullCause.slice(0, MAX_CAUSE_LENGTH)}...` : fullCause;
  const source: Partial<ErrorSource> = header.startsWith("{") ? JSON.parse(header) : { tryFunction: header };
  const tryFunction = source.tryFunction || NO_TRY_FUNCTION;
  return {
    code: "query-failed",
    message: source.expression ? `\`${source.expression}\` failed: ${cause}` : cause,
    hint: tryFunction === NO_TRY_FUNCTION ? undefined : `Use ${tryFunction} to get null instead.`,
    span: source.span,
  };
}
