/** Java's character classes, each as the content of an RE2 bracket expression. */

export const ANY = String.raw`\x00-\x{10FFFF}`;
export const LINE_END = String.raw`\n\r\x{85}\x{2028}\x{2029}`;

/** RE2's own `\s` leaves out the vertical tab. */
export const NAMED_CLASSES: Partial<Record<string, string>> = {
  d: "\\d",
  D: "\\D",
  w: "\\w",
  W: "\\W",
  s: "[:space:]",
  S: "[:^space:]",
  h: String.raw` \t\xA0\x{1680}\x{180E}\x{2000}-\x{200A}\x{202F}\x{205F}\x{3000}`,
};

const POSIX = /^(Lower|Upper|ASCII|Alpha|Digit|Alnum|Punct|Graph|Print|Blank|Cntrl|XDigit|Space)$/;
const CATEGORY = /^(?:Is)?(L[lmotu]?|M[cen]?|N[dlo]?|P[cdefios]?|S[ckmo]?|Z[lps]?|C[cf])$/;
const SCRIPT = /^Is(Latin|Greek|Cyrillic|Arabic|Hebrew|Han|Hiragana|Katakana|Hangul|Thai)$/;

/** Translates `\p{name}`, or returns undefined if RE2 has no equivalent. */
export function translateUnicodeClass(name: string, negated: boolean, ignoreCase: boolean): string | undefined {
  if (ignoreCase && /^(Lower|Upper|(Is)?L[lut])$/.test(name)) return undefined;
  if (POSIX.test(name)) return `[:${negated ? "^" : ""}${name.toLowerCase()}:]`;
  const property = (CATEGORY.exec(name) ?? SCRIPT.exec(name))?.[1];
  return property && `\\${negated ? "P" : "p"}{${property}}`;
}

export function escapeCharacter(code: number): string {
  const character = String.fromCodePoint(code);
  return /\w/.test(character) ? character : `\\x{${code.toString(16)}}`;
}

export const escapeText = (text: string): string =>
  Array.from(text, (character) => escapeCharacter(character.codePointAt(0) ?? 0)).join("");

/** RE2 optimizes `[kK]` to a case-folded k, which matches the kelvin sign. An unmatchable member prevents that. */
export const buildCharacterSet = (members: string): string =>
  `[${members}${/^(kk|ss)$/i.test(members) ? "\\x{D800}" : ""}]`;

const ALPHABETS = [
  { a: 65, z: 90, shift: 32 },
  { a: 97, z: 122, shift: -32 },
];

/** Java folds the case of ASCII letters only and RE2 of all letters, so both cases are listed explicitly. */
export function buildCharacterRange(first: number, last: number, ignoreCase: boolean): string {
  const range = (from: number, to: number): string =>
    from > to ? "" : [...new Set([from, to])].map(escapeCharacter).join("-");
  const otherCase = ALPHABETS.map(({ a, z, shift }) => range(Math.max(first, a) + shift, Math.min(last, z) + shift));
  return range(first, last) + (ignoreCase ? otherCase.join("") : "");
}
