/** Diagnoses a declared SQL expression. It is analyzed inside a generated query, which its errors must not show. */
import { isLakeError, LakeError } from "../common/errors";
import { parenthesizeSql, toEmbeddableSql } from "../sql";
import { containsCall } from "../sql/analyzer/search";
import { locateOffset } from "../sql/errors";
import { parseExpression } from "../sql/parser/expressions";
import { TokenStream } from "../sql/parser/tokens";

/** Whether a valid `expression` calls an aggregate function outside any window or subquery. */
export function containsAggregate(expression: string): boolean {
  return containsCall(parseExpression(new TokenStream(parenthesizeSql(expression))), "aggregate");
}

/** Returns `analyze(query)`. The position of an error in `query` is converted to its position in `expression`. */
export function withExpressionSpans<T>(
  expression: string | undefined,
  query: string,
  analyze: (query: string) => T,
): T {
  try {
    return analyze(query);
  } catch (error) {
    if (expression === undefined || !isLakeError(error)) throw error;
    const text = toEmbeddableSql(expression);
    const start = query.indexOf(`(${text})`) + 1 || query.lastIndexOf(text);
    const lines = query.split(/(?<=\n|\r(?!\n))/);
    throw new LakeError(
      error.diagnostics.map((diagnostic) => {
        const { line, column = 1 } = diagnostic.span ?? {};
        if (line === undefined) return diagnostic;
        const offset = lines.slice(0, line - 1).join("").length + column - 1 - start;
        return { ...diagnostic, ...locateOffset(text, Math.min(Math.max(offset, 0), text.length)) };
      }),
    );
  }
}
