import { format } from "node:util";

const PULUMI_LOG = /^(warning|error): \[runtime\] /;

/** Collects what `pulumi.log` prints under mocks, and keeps a program's other output off stdout. */
export async function captureLogs<T>(
  action: () => Promise<T>,
): Promise<{ result: T; warnings: string[]; errors: string[] }> {
  const { log, info, warn, error } = console;
  const warnings: string[] = [];
  const errors: string[] = [];
  const capture = (...parts: unknown[]): void => {
    const text = format(...parts);
    const level = PULUMI_LOG.exec(text)?.[1];
    if (level) (level === "error" ? errors : warnings).push(text.replace(PULUMI_LOG, ""));
    else error(text);
  };
  Object.assign(console, { log: capture, info: capture, warn: capture, error: capture });
  try {
    return { result: await action(), warnings, errors };
  } finally {
    Object.assign(console, { log, info, warn, error });
  }
}
