/** The two kinds of compile-time error, and their conversion to diagnostics. */
import type { DataType } from "../common/data-types";
import type { Diagnostic, SourceSpan } from "../common/diagnostics";
import { LakeError } from "../common/errors";

/** A message, with or without a hint. Each consists of whole sentences. */
type AnalysisCause = string | { message: string; hint?: string };

/** A noun phrase that completes "... does not support", with or without a hint in whole sentences. */
export type UnsupportedCause = string | { feature: string; hint?: string };

/** SQL that Spark rejects too. */
export class AnalysisError extends Error {
  constructor(
    message: string,
    /** The offset in the SQL text. */
    public offset?: number,
    readonly hint?: string,
  ) {
    super(message);
  }
}

/** A name that is ambiguous, or lacks the field or element taken from it. Spark then tries the next scope. */
export class ResolutionError extends AnalysisError {}

/** Returns the result of `primary` or, after a ResolutionError, that of `fallback` if it has one. */
export function resolveWithFallback<T>(primary: () => T, fallback: () => T | undefined): T {
  try {
    return primary();
  } catch (error) {
    if (!(error instanceof ResolutionError)) throw error;
    let result: T | undefined;
    try {
      result = fallback();
    } catch (fallbackError) {
      if (!(fallbackError instanceof AnalysisError)) throw fallbackError;
    }
    if (result === undefined) throw error;
    return result;
  }
}

/** Valid Spark SQL that cannot be translated with the same semantics. */
export class UnsupportedSqlError extends Error {
  constructor(
    readonly feature: string,
    /** Spark's type for the unsupported expression. If it is known, the table needs no declared columns. */
    readonly type?: DataType,
    readonly hint?: string,
  ) {
    super(feature);
  }
}

export function throwAnalysisError(cause: AnalysisCause, offset?: number): never {
  const { message, hint } = typeof cause === "string" ? { message: cause } : cause;
  throw new AnalysisError(message, offset, hint);
}

export function throwUnsupported(cause: UnsupportedCause, type?: DataType): never {
  const { feature, hint } = typeof cause === "string" ? { feature: cause } : cause;
  throw new UnsupportedSqlError(feature, type, hint);
}

/** Runs `action`. An AnalysisError with no offset gets `offset`, and `subject` as the prefix of its message. */
export function withSqlOffset<T>(offset: number, action: () => T, subject?: string): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof AnalysisError) || error.offset !== undefined) throw error;
    throw Object.assign(error, { offset, message: subject ? `${subject}: ${error.message}` : error.message });
  }
}

export const formatCount = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

const EXCERPT_MARGIN = 50;

/** Returns the line and column of `offset`, and that line with a caret under the column. */
export function getSourceSpan(sql: string, offset: number): Required<Omit<SourceSpan, "file">> {
  const linesBefore = sql.slice(0, offset).split(/\r\n?|\n/);
  const before = linesBefore.at(-1) ?? "";
  const [after = ""] = sql.slice(offset).split(/[\r\n]/, 1);
  const left = before.length > EXCERPT_MARGIN ? `...${before.slice(-EXCERPT_MARGIN)}` : before.trimStart();
  const right = after.length > EXCERPT_MARGIN ? `${after.slice(0, EXCERPT_MARGIN)}...` : after;
  return {
    line: linesBefore.length,
    column: before.length + 1,
    excerpt: `  ${(left + right).replaceAll("\t", " ")}\n  ${" ".repeat(left.length)}^`,
  };
}

/** Returns the `span` of `offset`, and as `value` the word or symbol that starts there. */
export function locateOffset(sql: string, offset: number): Pick<Diagnostic, "span" | "value"> {
  return { span: getSourceSpan(sql, offset), value: /^(?:\w+|\S)/u.exec(sql.slice(offset))?.[0] };
}

/** Runs `action`, and converts an AnalysisError to a LakeError located in `sql`. */
export function withSqlDiagnostics<T>(sql: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof RangeError && error.message.includes("call stack")) {
      const hint = "Split it into common table expressions.";
      throw new LakeError({ code: "limit-exceeded", message: "The query is nested too deeply.", hint });
    }
    if (!(error instanceof AnalysisError)) throw error;
    const { message, hint, offset = 0 } = error;
    throw new LakeError({ code: "invalid-sql", message, hint, ...locateOffset(sql, offset) });
  }
}
