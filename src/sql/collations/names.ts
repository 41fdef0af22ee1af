/** Collation names. A string type holds the normalized name, and none for UTF8_BINARY. */
import { throwAnalysisError } from "../errors";
import type { UnsupportedSyntax } from "../parser/data-types";

export const BINARY_COLLATION = "UTF8_BINARY";
export const LOWERCASE_COLLATION = "UTF8_LCASE";
export const ROOT_COLLATION = "UNICODE";
export const COLLATION_QUALIFIER = "SYSTEM.BUILTIN.";

/** Spark's name for the collation of a string that was computed from columns of two collations. */
export const INDETERMINATE_COLLATION = "null";

/** The languages whose order is tested against Spark. */
export const LANGUAGES = `af ar be bg bn bs ca cs cy da de el en es et fa fi fr ga he hi hr hu hy id is it ja ka kk ko
  lt lv mk ms mt nb nl nn no pl pt ro ru sk sl sq sr sv sw ta th tr uk ur vi zh`.split(/\s+/);

export interface Collation {
  /** UTF8_BINARY, UTF8_LCASE, UNICODE, or a locale in lower case. */
  base: string;
  ignoresCase: boolean;
  ignoresAccents: boolean;
  ignoresTrailingSpaces: boolean;
}

const MODIFIERS = /(_(C[IS]|A[IS]|RTRIM))*$/;

export function parseCollation(name = BINARY_COLLATION): Collation {
  const [suffix = ""] = MODIFIERS.exec(name) ?? [];
  return {
    base: name.replace(MODIFIERS, ""),
    ignoresCase: suffix.includes("_CI"),
    ignoresAccents: suffix.includes("_AI"),
    ignoresTrailingSpaces: suffix.includes("_RTRIM"),
  };
}

export const isUtf8Collation = ({ base }: Collation): boolean => [BINARY_COLLATION, LOWERCASE_COLLATION].includes(base);

/** Returns Spark's spelling of the collation `text`. A locale that the compiler lacks is reported to `onUnsupported`. */
export function normalizeCollationName(
  text: string,
  onUnsupported: (syntax: UnsupportedSyntax) => void,
): string | undefined {
  const upper = text.toUpperCase();
  const name = upper.startsWith(COLLATION_QUALIFIER) ? upper.slice(COLLATION_QUALIFIER.length) : upper;
  const collation = parseCollation(name);
  const suffix = name.slice(collation.base.length);
  const isLocale = /^[A-Z]{2,3}(_[A-Z]{4})?(_[A-Z]{3})?$/.test(collation.base);
  const isValid = isUtf8Collation(collation)
    ? ["", "_RTRIM"].includes(suffix)
    : (isLocale || collation.base === ROOT_COLLATION) && !/(_[CAR]).*\1/.test(suffix);
  if (!isValid) {
    const hint = "Use UTF8_BINARY, UTF8_LCASE, or UNICODE or a language with _CI and _AI. Each may end in _RTRIM.";
    throwAnalysisError({ message: `Spark has no collation "${text}".`, hint });
  }
  const base = isLocale ? collation.base.toLowerCase() : collation.base;
  if (isLocale && !LANGUAGES.includes(base))
    onUnsupported({ feature: `the collation ${text}`, hint: "Use UNICODE, or a two-letter language such as de." });
  const normalized = base + ["_CI", "_AI", "_RTRIM"].filter((modifier) => suffix.includes(modifier)).join("");
  return normalized === BINARY_COLLATION ? undefined : normalized;
}
