import { throwUnsupported } from "../../errors";
import { isNested } from "../../types";
import { BINARY, INT, STRING, type Value } from "../../values";
import {
  castAll,
  type FunctionRenderer,
  type RendererMap,
  renderIf,
  isAtLeast,
  isNonEmptyLiteral,
  withArgumentTypes,
} from "./renderers";
import { athenaText } from "../types";

const requireScalarStrings = (render: FunctionRenderer): FunctionRenderer =>
  renderIf((args) => args.every(({ type }) => type.kind !== "binary" && !isNested(type)), render);
const withStringArguments = (types: Value["type"][], render: (...sql: string[]) => string): FunctionRenderer =>
  requireScalarStrings(withArgumentTypes([STRING, ...types], render));

const CLASSES: Record<string, string> = { d: "0-9", w: "a-zA-Z0-9_", s: String.raw` \t\n\x0b\f\r` };

const ANY_BUT_LINE_END = String.raw`[^\n\r\u0085\u2028\u2029]`;

/** Trino reads Java's syntax, but its `\w` and the like cover all of Unicode, and its `.` matches a carriage return. */
function translatePattern({ constant }: Value): string {
  if (typeof constant !== "string") return throwUnsupported("a regular expression that is not a literal");
  if (constant.includes("(?")) throwUnsupported("flags and special groups in a regular expression");
  const translateEscapes = (piece: string): string =>
    piece.replace(/\\([a-z])|\\./gis, (escape, letter?: string) => {
      if (!letter || "tnr".includes(letter)) return escape;
      const members = CLASSES[letter.toLowerCase()] ?? throwUnsupported(`${escape} in a regular expression`);
      return `[${letter in CLASSES ? "" : "^"}${members}]`;
    });
  const pieces: string[] = constant.match(/\[\^?\]?(?:\\.|[^[\]\\])*\]|\\.|./gs) ?? [];
  if (pieces.includes("[")) throwUnsupported("nested character classes in a regular expression");
  return athenaText(pieces.map((piece) => (piece === "." ? ANY_BUT_LINE_END : translateEscapes(piece))).join(""));
}

const withRegexArgument =
  (types: Value["type"][], render: (text: string, pattern: string, ...rest: string[]) => string): FunctionRenderer =>
  (call, result) =>
    withStringArguments([STRING, ...types], (s, _, ...rest) => render(s, translatePattern(call.arg(1)), ...rest))(
      call,
      result,
    );

/** Spark's function takes the characters first. */
const renderTrim = (name: string): FunctionRenderer =>
  withStringArguments([STRING], (first, second) =>
    second ? `${name}(${second}, ${first})` : `${name}(${first}, ' ')`,
  );

const renderPad = (name: string): FunctionRenderer =>
  renderIf(
    ([, n, pad]) => isAtLeast(n, 0) && (!pad || isNonEmptyLiteral(pad)),
    withStringArguments([INT, STRING], (s, n, pad = "' '") => `${name}(${s}, ${n}, ${pad})`),
  );

function renderSubstring(s: string, position: string, length?: string): string {
  const start = `CASE WHEN ${position} < 0 THEN length(${s}) + ${position} + 1 ELSE greatest(${position}, 1) END`;
  const first = /^[1-9]\d*$/.test(position) ? position : `greatest(${start}, 1)`;
  if (!length) return `substr(${s}, ${first})`;
  return `substr(${s}, ${first}, ${first === position ? length : `${length} + least(${start} - 1, 0)`})`;
}

export const STRING_RENDERERS: RendererMap = {
  "length len char_length character_length": withStringArguments([], (s) => `length(${s})`),
  "upper ucase": withStringArguments([], (s) => `upper(replace(${s}, 'ß', 'SS'))`),
  "lower lcase": withStringArguments([], (s) => `lower(${s})`),
  trim: renderTrim("trim"),
  ltrim: renderTrim("ltrim"),
  rtrim: renderTrim("rtrim"),
  lpad: renderPad("lpad"),
  rpad: renderPad("rpad"),
  reverse: withStringArguments([], (s) => `reverse(${s})`),
  concat: requireScalarStrings(({ args }) => `(${castAll(args, STRING).join(" || ") || "''"})`),
  concat_ws: renderIf(
    (args) => args.length > 1,
    requireScalarStrings(({ args }) => `concat_ws(${castAll(args, STRING).join(", ")})`),
  ),
  "substring substr": withStringArguments([INT, INT], renderSubstring),
  left: withStringArguments([INT], (s, n) => `substr(${s}, 1, ${n})`),
  right: withStringArguments([INT], (s, n) => `reverse(substr(reverse(${s}), 1, ${n}))`),
  replace: renderIf(
    ([, search]) => isNonEmptyLiteral(search),
    withStringArguments([STRING, STRING], (s, search, by = "''") => `replace(${s}, ${search}, ${by})`),
  ),
  instr: withStringArguments([STRING], (s, part) => `strpos(${s}, ${part})`),
  "locate position": withStringArguments([STRING], (part, s) => `strpos(${s}, ${part})`),
  contains: withStringArguments([STRING], (s, part) => `(strpos(${s}, ${part}) > 0)`),
  startswith: withStringArguments([STRING], (s, part) => `starts_with(${s}, ${part})`),
  endswith: withStringArguments([STRING], (s, part) => `starts_with(reverse(${s}), reverse(${part}))`),
  split_part: renderIf(
    ([, separator, n]) => isNonEmptyLiteral(separator) && isAtLeast(n, 1),
    withStringArguments(
      [STRING, INT],
      (s, separator, n) => `coalesce(split_part(${s}, ${separator}, ${n}), substr(${s}, 1, 0))`,
    ),
  ),
  "rlike regexp regexp_like": withRegexArgument([], (s, regex) => `regexp_like(${s}, ${regex})`),
  regexp_replace: withRegexArgument([STRING], (s, regex, by) => `regexp_replace(${s}, ${regex}, ${by})`),
  regexp_extract: withRegexArgument(
    [INT],
    (s, regex, group = "1") => `coalesce(regexp_extract(${s}, ${regex}, ${group}), substr(${s}, 1, 0))`,
  ),
  // The engines split differently at a match of nothing.
  split: renderIf(
    ([, separator]) => /^(\\\W|\\[sd]|\[[^[\]]+\]|[^\\*?{(|^$])+$/.test(String(separator?.constant)),
    withRegexArgument([], (s, regex) => `regexp_split(${s}, ${regex})`),
  ),
  md5: withArgumentTypes([BINARY], (bytes) => `lower(to_hex(md5(${bytes})))`),
};
