import { relative } from "node:path";
import { type Diagnostic, formatDiagnostics } from "../common/diagnostics";
import { isLakeError } from "../common/errors";
import { isLibraryFile } from "../common/directories";

export const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;
export const EXIT_INTERRUPTED = 130;

const STACK_FRAME = /^\s+at (?:.*\()?(?:file:\/\/)?((?:\/|[A-Z]:\\).*?)(?:\?.*)?:(\d+):\d+\)?$/gm;

/** Formats `error` for the terminal. If the user's program threw it, its file and line replace the stack trace. */
export function formatError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (process.env.DATALAKE_DEBUG) return error.stack ?? error.message;
  if (isLakeError(error)) return formatDiagnostics(error.diagnostics);
  const [message = ""] = error.message.split("\nRequire stack:");
  if ("syscall" in error) return `${message}. Check that the path exists, and check its permissions.`;

  const frames = [...(error.stack ?? "").matchAll(STACK_FRAME)].map(([, file = "", line]) => ({ file, line }));
  const programFrame = frames.find(({ file }) => !isLibraryFile(file));
  return programFrame
    ? `${relative(".", programFrame.file)}:${programFrame.line}: ${message}`
    : `${message}\nSet DATALAKE_DEBUG=1 to see the stack trace.`;
}

/** Returns the diagnostics of an error that the evaluation of a program threw. */
export function toDiagnostics(error: unknown): readonly Diagnostic[] {
  return isLakeError(error) ? error.diagnostics : [{ code: "program-error", message: formatError(error) }];
}
