import type { z } from "zod";
import { type Diagnostic, type ErrorContext, formatDiagnostic, type PropertyPath } from "./diagnostics";
import { isLakeError, throwDiagnostics } from "./errors";
import { suggestName } from "./suggestions";

type Issue = z.core.$ZodIssue;
type DescribedIssues = Map<string, Diagnostic[]>;

/** Parses user input, and throws a diagnostic for every invalid property. `context` is empty if a caller adds it. */
export function validate<Schema extends z.ZodType>(
  context: ErrorContext,
  schema: Schema,
  input: unknown,
): z.output<Schema> {
  // Only zod's error map sees an issue's input and schema, and it can return only text. That text is the key here.
  const described: DescribedIssues = new Map();
  const result = schema.safeParse(input, {
    error(issue) {
      const diagnostics = describeIssue(issue);
      if (!diagnostics) return undefined;
      const key = JSON.stringify(diagnostics);
      described.set(key, diagnostics);
      return key;
    },
  });
  const diagnostics = result.error?.issues.flatMap((issue) => collectDiagnostics(issue, described)) ?? [];
  throwDiagnostics([...new Map(diagnostics.map((each) => [formatDiagnostic(each), each])).values()], context);
  return result.data as z.output<Schema>;
}

/** The options of a `refine` or a `custom` whose diagnostic has a hint. */
export function withHint(message: z.core.$ZodCustomParams["error"], hint: string): z.core.$ZodCustomParams {
  return { error: message, params: { hint } };
}

/** Reports an invalid value from a `superRefine`. `path` is relative to that value. */
export function addIssue(context: z.RefinementCtx, message: string, hint?: string, path: PropertyPath = []): void {
  context.addIssue({ code: "custom", message, params: { hint }, path: [...path] });
}

/** Returns a `superRefine` callback that reports the diagnostics of a LakeError that `check` throws. */
export function toRefinement<T>(check: (value: T) => unknown): (value: T, context: z.RefinementCtx) => void {
  return (value, context) => {
    try {
      check(value);
    } catch (error) {
      if (!isLakeError(error)) throw error;
      context.addIssue({ code: "custom", message: error.message, params: { diagnostics: error.diagnostics } });
    }
  };
}

function describeIssue(issue: z.core.$ZodRawIssue): Diagnostic[] | undefined {
  const code = "invalid-argument";
  if (issue.code !== "custom" && issue.code !== "invalid_union" && isUnresolved(issue.input)) {
    const message = "this decides which resources exist, so it cannot be an Output or a Promise.";
    return [{ code, message, hint: "Give a plain value." }];
  }
  const input = formatInput(issue.input);
  switch (issue.code) {
    case "unrecognized_keys": {
      const knownKeys = Object.keys((issue.inst as z.ZodObject).shape);
      return issue.keys.map((key) => ({
        code: "unknown-name",
        value: key,
        message: `unknown key "${key}".`,
        hint: suggestName(key, knownKeys),
      }));
    }
    case "invalid_value":
      return [
        { code, message: `${input} is not allowed.`, hint: suggestName(String(issue.input), issue.values.map(String)) },
      ];
    case "invalid_type":
      return issue.input === undefined
        ? [{ code: "missing-argument", message: "this is required.", hint: "Give it a value." }]
        : [{ code, message: `expected ${issue.expected === "record" ? "object" : issue.expected}, but got ${input}.` }];
    case "too_small":
    case "too_big": {
      const bound = issue.code === "too_small" ? `at least ${issue.minimum}` : `at most ${issue.maximum}`;
      const unit = issue.origin === "string" ? " characters long" : "";
      return [
        {
          code,
          message: issue.origin === "array" ? `must list ${bound}.` : `must be ${bound}${unit}, but is ${input}.`,
        },
      ];
    }
    default:
      return undefined;
  }
}

/** Whether `value` is an Output or a Promise. */
export function isUnresolved(value: unknown): boolean {
  return value instanceof Promise || (value instanceof Object && "__pulumiOutput" in value);
}

function collectDiagnostics(issue: Issue, described: DescribedIssues): Diagnostic[] {
  const collect = (issues: Issue[]): Diagnostic[] => issues.flatMap((inner) => collectDiagnostics(inner, described));
  const scoreMismatch = (issues: Issue[]): number =>
    issues.some(isWrongType) ? Number.MAX_SAFE_INTEGER : collect(issues).length;
  // Of a union's branches, the nearest has the useful issues; the others only report a wrong type.
  const innerIssues =
    issue.code === "invalid_union"
      ? issue.errors.toSorted((a, b) => scoreMismatch(a) - scoreMismatch(b))[0]
      : issue.code === "invalid_key" && issue.issues;
  const { hint, diagnostics: thrown } = (issue as z.core.$ZodIssueCustom).params ?? {};
  const diagnostics: Diagnostic[] = innerIssues
    ? collect(innerIssues)
    : (described.get(issue.message) ??
      thrown ?? [{ code: "invalid-argument", message: issue.message, ...(hint && { hint }) }]);
  return diagnostics.map((each) => ({ ...each, path: [...(issue.path as PropertyPath), ...(each.path ?? [])] }));
}

function isWrongType(issue: Issue): boolean {
  return issue.path.length === 0 && (issue.code === "invalid_type" || issue.code === "invalid_value");
}

function formatInput(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (value instanceof Object) return "an object";
  if (typeof value === "bigint") return `the bigint ${value}n`;
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}
