/** Spark uses Unicode's full case mappings; DuckDB uses the simple one-to-one mappings. */
import { STRING } from "../../values";
import { type FunctionGroup, defineTyped } from "../define";
import {
  bindSql,
  isAscii,
  joinList,
  matchesRegex,
  quoteString,
  replaceAll,
  mapList,
  rejectWhen,
  when,
} from "../sql-builders";

/** Letters whose case mapping was added after Unicode 13. */
const RECENT_LETTERS = String.raw`\x{2C2F}\x{2C5F}\x{A7C0}-\x{A7DC}\x{10570}-\x{105BC}`;
const EXPANDING_LETTERS = String.raw`ŉǰΐΰև\x{1E96}-\x{1E9A}\x{1F50}-\x{1F56}\x{1F80}-\x{1FFC}\x{FB00}-\x{FB17}`;
const IRREGULAR_TITLE_CASE = String.raw`ßẞİ\x{1C4}-\x{1CC}\x{1F1}-\x{1F3}\p{Georgian}\x{10400}-\x{1E943}`;
const CASED = String.raw`\p{Lu}\p{Ll}`;

/** Uses `duckFunction` for text with none of the `special` letters, and `full` for other text. */
const withFastPath = (text: string, special: string, duckFunction: string, full: string): string =>
  when(`${isAscii(text)} OR NOT ${matchesRegex(text, `[${special}]`)}`, `${duckFunction}(${text})`, full);

function buildUpper(text: string): string {
  const replaced = `replace(replace(replace(${text}, 'ß', 'SS'), 'ﬁ', 'FI'), 'ﬂ', 'FL')`;
  const full = rejectWhen(
    matchesRegex(replaced, `[${RECENT_LETTERS}${EXPANDING_LETTERS}]`),
    "upper of a rare letter whose capital is several letters",
    `upper(${replaced})`,
  );
  return withFastPath(text, `ß${RECENT_LETTERS}${EXPANDING_LETTERS}`, "upper", full);
}

/** A capital sigma has a different lower case at the end of a word. Only unambiguous word ends are supported. */
export function buildLower(text: string): string {
  const ambiguous = `[${RECENT_LETTERS}]|[^ ${CASED}]Σ([^${CASED}]|$)|Σ[^ ${CASED}]+[${CASED}]`;
  const replaced = replaceAll(
    `replace(${text}, 'İ', ${quoteString("i\u0307")})`,
    `([${CASED}])Σ([^${CASED}]|$)`,
    "\\1ς\\2",
  );
  const full = rejectWhen(
    matchesRegex(text, ambiguous),
    "lower of a rare letter, or of Σ inside punctuation",
    replaced,
  );
  return withFastPath(text, `İΣ${RECENT_LETTERS}`, "lower", `lower(${full})`);
}

function buildInitcap(text: string): string {
  const words = mapList(`string_split(${buildLower(text)}, ' ')`, (word) => `upper(${word}[1]) || ${word}[2:]`);
  const capitalized = bindSql(words, (list) => when(`${list} IS NOT NULL`, joinList(list, "' '")));
  return rejectWhen(
    matchesRegex(text, `(^| )[${IRREGULAR_TITLE_CASE}]`),
    "initcap of a word that starts with a letter whose title case is not its capital",
    capitalized,
  );
}

export const LETTER_CASE: FunctionGroup = {
  "upper ucase": defineTyped(
    [STRING],
    STRING,
    buildUpper,
    "Fails on rare letters that expand, such as `ŉ`; `ß` is handled.",
  ),
  "lower lcase": defineTyped(
    [STRING],
    STRING,
    buildLower,
    "Fails on a `Σ` inside punctuation, and on letters newer than 2020.",
  ),
  initcap: defineTyped(
    [STRING],
    STRING,
    buildInitcap,
    "As `lower`; also fails on a word that starts with a letter like `ß`.",
  ),
};
