/** Translates DuckDB's errors into diagnostics. */
import type { Diagnostic } from "../common/diagnostics";
import { isLakeError, LakeError } from "../common/errors";
import { quoteDuckString } from "../common/quoting";

export interface DuckDbError {
  /** DuckDB's exception type, such as `Conversion` or `Out of Memory`. */
  type: string;
  /** Without the excerpt of the SQL, which is generated. */
  message: string;
}

const DIAGNOSTIC_PREFIX = "datalake diagnostic ";

export const MEMORY_LIMIT_HINT = "Raise the limit, as with DATALAKE_MEMORY_LIMIT=8GB.";

/** Returns an error message from which `toLakeError` recovers `diagnostic`. */
export const encodeDiagnostic = (diagnostic: Diagnostic): string => DIAGNOSTIC_PREFIX + JSON.stringify(diagnostic);

/** Returns a DuckDB expression that fails the query with `diagnostic`. */
export const buildRaiseExpression = (diagnostic: Diagnostic): string =>
  `error(${quoteDuckString(encodeDiagnostic(diagnostic))})`;

/** Returns undefined for an error that DuckDB did not raise. Its driver reports the type only in the message. */
export function parseDuckDbError(error: unknown): DuckDbError | undefined {
  if (isLakeError(error)) return undefined;
  const [text = ""] = String((error as Error | undefined)?.message).split(/\n+LINE \d+:/);
  const [, type, message = ""] = /^([A-Z][A-Za-z ]*?) Error: (.*)/s.exec(text) ?? [];
  return type === undefined ? undefined : { type, message };
}

/** Returns undefined unless `error` is a LakeError or was raised by DuckDB. */
export function toLakeError(error: unknown): LakeError | undefined {
  if (isLakeError(error)) return error;
  const duckDbError = parseDuckDbError(error);
  return duckDbError && new LakeError(toDiagnostic(duckDbError));
}

function toDiagnostic({ type, message }: DuckDbError): Diagnostic {
  if (message.startsWith(DIAGNOSTIC_PREFIX)) return JSON.parse(message.slice(DIAGNOSTIC_PREFIX.length)) as Diagnostic;
  switch (type) {
    case "Out of Memory":
      return { code: "out-of-memory", message: "it needs more memory than DuckDB may use.", hint: MEMORY_LIMIT_HINT };
    case "IO":
      return { code: "io-error", message };
    case "Invalid Input":
      return { code: "query-failed", message };
    default:
      return { code: "query-failed", message: `${type} Error: ${message}` };
  }
}
