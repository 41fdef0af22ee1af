import { addContext, type Diagnostic, type ErrorContext, formatDiagnostics } from "./diagnostics";

/** An error that the user can fix. Its message gives the location, the cause and the fix, with no stack trace. */
export class LakeError extends Error {
  override readonly name: string = "LakeError";

  /** The same information as `message`, as data. */
  readonly diagnostics: readonly Diagnostic[];

  /** Makes Pulumi print the message without a stack trace, as it does for its own RunError. */
  readonly __pulumiRunError = true;

  /** A plain message is for a user's program. This package always passes diagnostics. */
  constructor(cause: Diagnostic | readonly Diagnostic[] | string) {
    const diagnostics = [
      typeof cause === "string" ? ({ code: "program-error", message: cause } as const) : cause,
    ].flat();
    super(formatDiagnostics(diagnostics));
    this.diagnostics = diagnostics;
    // After a program's synchronous code has ended, as in an `apply`, Pulumi prints `stack` for every error.
    if (!process.env.DATALAKE_DEBUG) this.stack = this.message;
  }
}

/** Also true for an error thrown by another copy of this package. */
export function isLakeError(error: unknown): error is LakeError {
  return error instanceof Object && "__pulumiRunError" in error && "diagnostics" in error;
}

/** Runs `action`, and adds `context` to the diagnostics of a LakeError that it throws. */
export function withErrorContext<T>(context: ErrorContext, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!isLakeError(error)) throw error;
    throw new LakeError(error.diagnostics.map((diagnostic) => addContext(context, diagnostic)));
  }
}

/** Throws for a name that two declarations use. */
export function throwDuplicateName(message: string, location?: Pick<Diagnostic, "path" | "value">): never {
  throw new LakeError({ code: "duplicate-name", ...location, message, hint: "Rename one." });
}

/** Throws all of `diagnostics` as one error, unless there are none. */
export function throwDiagnostics(diagnostics: readonly Diagnostic[], context?: ErrorContext): void {
  if (diagnostics.length === 0) return;
  throw new LakeError(context ? diagnostics.map((diagnostic) => addContext(context, diagnostic)) : diagnostics);
}
