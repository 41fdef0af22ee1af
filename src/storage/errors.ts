/** The errors that both table formats report. */
import { LakeError } from "../common/errors";
import { buildRaiseExpression, parseDuckDbError } from "../duckdb/errors";
import type { Column } from "../planner/plan";

export class CommitConflictError extends LakeError {
  constructor(table: string, message = `Another writer committed to ${table} first, so this commit had no effect.`) {
    super({ code: "commit-conflict", message, hint: "Run it again." });
  }
}

const UNREADABLE_PARQUET =
  /^(No files found|No magic bytes|File .* too small|Footer length error|TProtocolException|don't know what type)/;

/** Rethrows `error` from a query of Parquet footers, as `corrupt-table` if it reports a missing or invalid file. */
export function rethrowFooterError(error: unknown, table: string, hint: string): never {
  const cause = parseDuckDbError(error)?.message.split("\n")[0] ?? "";
  if (!UNREADABLE_PARQUET.test(cause)) throw error;
  const message = `${table} has a data file that is missing or is not valid Parquet: ${cause}.`;
  throw new LakeError({ code: "corrupt-table", message, hint });
}

/** Returns SQL that casts `value` to `targetType`, and raises `type-mismatch` unless the cast is reversible. */
export function buildLosslessCast(
  value: string,
  { sourceType, targetType }: { sourceType: string; targetType: string },
  table: string,
  column: Column,
): string {
  const cast = `TRY_CAST(${value} AS ${targetType})`;
  const raise = buildRaiseExpression({
    code: "type-mismatch",
    message: `${table} has stored a value of "${column.name}" that does not fit its planned type, ${column.type}.`,
    hint: "Restore the old type, or rebuild the table.",
    value: column.name,
  });
  return `CASE WHEN TRY_CAST(${cast} AS ${sourceType}) IS NOT DISTINCT FROM ${value} THEN ${cast} ELSE ${raise} END`;
}
