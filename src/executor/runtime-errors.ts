import type { DuckDBConnection } from "@duckdb/node-api";
import type { Diagnostic } from "../common/diagnostics";
import { LakeError } from "../common/errors";
import { parseDuckDbError } from "../duckdb/errors";
import { diagnoseRuntimeError, type toDuckDb } from "../sql";
import { collapseLines } from "../sql/runtime-errors";

export type Translation = ReturnType<typeof toDuckDb>;

/** A column reference in the query that maps the files of an incremental source to partitions. */
const GENERATED_REFERENCE = /\b_source\.`([^`]+)`/g;

/** Returns true if `userSql` has the failed expression at the diagnostic's position. */
function isLocatedIn(userSql: string, { message, span: { line = 1, column = 1 } = {} }: Diagnostic): boolean {
  const expression = /^`(.+?)(?:\.\.\.)?` failed: /s.exec(message)?.[1];
  const rest = userSql
    .split(/\r\n?|\n/)
    .slice(line - 1)
    .join("\n")
    .slice(column - 1);
  return expression !== undefined && collapseLines(rest).startsWith(expression);
}

/**
 * Rethrows `error`, as a LakeError that names the Spark SQL expression if one of `translations` (latest first) caused
 * it. The views that they read must still exist on `connection`, since a translation may be run again.
 * The error has a position only if that is one in `userSql`, rather than in generated SQL.
 */
export async function rethrowRuntimeError(
  error: unknown,
  connection: DuckDBConnection,
  translations: Translation[],
  userSql = "",
): Promise<never> {
  if (!parseDuckDbError(error)) throw error;
  const diagnostic = await diagnoseRuntimeError((error as Error).message, translations, (sql) => connection.run(sql));
  if (!diagnostic) throw error;
  throw new LakeError({
    ...diagnostic,
    message: diagnostic.message.replace(GENERATED_REFERENCE, "$1"),
    span: isLocatedIn(userSql, diagnostic) ? diagnostic.span : undefined,
  });
}
