/** Tokenizes Spark's datetime patterns, such as `yyyy-MM-dd'T'HH:mm`. */
import type { DataType } from "../../../../common/data-types";
import { throwAnalysisError, throwUnsupported } from "../../../errors";

/** A field (a run of one pattern letter, or a square bracket) or literal text. */
export type Token = { field: string } | { text: string };

/** Matches the valid repeat counts of each pattern letter. */
const FIELD = /^(F|a|VV|O|OOOO|([dhKkHms])\2?|D{1,3}|([GMLQqEz])\3{0,3}|([XxZ])\4{0,4}|y{1,6}|S{1,9})$/;
const KNOWN_LETTERS = /^[GyDMLdQqEFahKkHmsSVzOXxZ]/;
const WEEK_BASED = /^[YWwuec]/;

export function tokenizePattern(pattern: string): Token[] {
  return Array.from(pattern.matchAll(/''|'((?:[^']|'')+)'|([a-zA-Z])\2*|./gsu), ([source, quoted, letter]): Token => {
    const throwInvalid = (cause: string): never =>
      throwAnalysisError(`"${pattern}" is not a datetime pattern: ${cause}.`);
    if (source === "''" || quoted) return { text: (quoted ?? source).replaceAll("''", "'") };
    if (source === "'") throwInvalid("a quote is not closed");
    if (WEEK_BASED.test(source))
      throwInvalid(`Spark has no week-based "${source}". The year is yyyy and the weekday E`);
    if (letter ? !KNOWN_LETTERS.test(letter) : /[#{}]/.test(source)) throwInvalid(`put "${source}" in single quotes`);
    if (letter && !FIELD.test(source)) throwInvalid(`"${source}" has the wrong number of letters`);
    return letter || /[[\]]/.test(source) ? { field: source } : { text: source };
  });
}

export const rejectField = (field: string, pattern: string, result: DataType): never =>
  throwUnsupported(
    { feature: `"${field}" in the datetime pattern "${pattern}"`, hint: "Cut that part off with regexp_replace." },
    result,
  );
