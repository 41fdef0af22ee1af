/** YAML infers a plain scalar's type from its spelling. Here the argument's schema decides. */
import type { Scalar } from "yaml";
import type { SchemaCursor } from "./schema-cursor";

/** Throws a diagnostic for the scalar, optionally at an index into its value. */
export type RejectScalar = (message: string, hint: string, offset?: number) => never;

const BOOLEAN_WORDS: Record<string, boolean> = { yes: true, on: true, no: false, off: false };

export function parseScalar(
  scalar: Scalar,
  { types }: SchemaCursor,
  isListItem: boolean,
  reject: RejectScalar,
): unknown {
  const { value, source = "" } = scalar;
  if (scalar.type !== "PLAIN" || scalar.tag || types.size === 0) return value ?? "";
  if (value === null) {
    if (source === "" && types.size === 1 && types.has("object")) return {};
    if (source === "")
      reject("this key has no value.", 'Give one, or remove the key. A value that starts with "#" needs quotes.');
    if (isListItem && types.has("string")) return source;
    reject(`YAML reads ${source} as null.`, `Remove the key or, for a string, write "${source}".`);
  }
  if (!types.has("string")) {
    const word = source.toLowerCase();
    return types.has("boolean") && Object.hasOwn(BOOLEAN_WORDS, word) ? BOOLEAN_WORDS[word] : value;
  }
  // Where a string is allowed too, a number or a boolean must round-trip: 010, 1.10 and a long id do not.
  return types.has(typeof value as "number") && String(value) === source ? value : source;
}

/** Maps an index into a scalar's value to one into `fileText`. They differ by white space, quotes and escapes. */
export function getFileOffset(fileText: string, scalar: Scalar, offset: number): number {
  const [start = 0, end = 0] = scalar.range ?? [];
  let next = scalar.type?.startsWith("BLOCK") ? fileText.indexOf("\n", start) : start + Number(scalar.type !== "PLAIN");
  for (const { 0: character, index } of String(scalar.source).matchAll(/\S/g)) {
    const found = fileText.indexOf(character, next);
    if (found < 0 || found >= end) continue;
    if (index >= offset) return found;
    next = found + 1;
  }
  return next;
}

const QUOTED_OR_COMMENT = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|\/\*.*?\*\/|--[^\n]*/gs;

/** YAML folds the lines of any scalar but a `|` block, so a SQL line comment would extend over the following lines. */
export function rejectFoldedComment(fileText: string, scalar: Scalar, reject: RejectScalar): void {
  for (const { 0: token, index } of String(scalar.source).matchAll(QUOTED_OR_COMMENT)) {
    if (!token.startsWith("--")) continue;
    const [from, to] = [index, index + token.trimEnd().length - 1].map((at) => getFileOffset(fileText, scalar, at));
    if (!fileText.slice(from, to).includes("\n")) continue;
    reject("YAML joins these lines, so this comment would hide the SQL below it.", 'Start the text with "|".', index);
  }
}
