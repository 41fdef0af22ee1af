/** Parses a timestamp with a datetime pattern, as strictly as Java does. DuckDB's strptime is more lenient. */
import type { DataType } from "../../../../common/data-types";
import { throwUnsupported } from "../../../errors";
import { bindSql, quoteString, rejectWhen, when } from "../../sql-builders";
import { escapeText } from "../../regex/character-classes";
import { rejectField, type Token, tokenizePattern } from "./tokenizer";

type Part = "year" | "month" | "day" | "dayOfYear" | "hour" | "half" | "minute" | "second" | "micros" | "offset";

interface FieldParser {
  part: Part;
  /** Matches only the values that are in range. */
  regex: string;
  /** Converts the matched text to a number. */
  read(text: string): string;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");

/** Uses TRY_CAST, because an absent optional section captures the empty string. */
const parseInteger = (text: string): string => `TRY_CAST(${text} AS INTEGER)`;

function buildTwoDigitParser(part: Part, field: string, min: number, max: number, read = parseInteger): FieldParser {
  const values = Array.from({ length: max - min + 1 }, (_, i) => String(max - i));
  const padded = values.map((value) => value.padStart(2, "0")).join("|");
  return { part, regex: field.length === 2 ? padded : `0{0,17}(?:${values.join("|")})`, read };
}

function buildMonthNameParser(names: string[]): FieldParser {
  const read = (text: string): string => `list_position([${names.map(quoteString).join(", ")}], lower(${text}))`;
  return { part: "month", regex: names.join("|"), read };
}

/** Parses a zone offset to minutes. */
function buildOffsetParser(field: string): FieldParser {
  const minutes =
    field.endsWith("XXX") || field === "xxx" ? ":[0-5]\\d" : `(?:[0-5]\\d)${/^x$/i.test(field) ? "?" : ""}`;
  const read = (text: string): string => {
    const size = `${parseInteger(`${text}[2:3]`)} * 60 + coalesce(${parseInteger(`ltrim(${text}[4:], ':')`)}, 0)`;
    return `(${size}) * ${when(`${text}[1] = '-'`, "-1", "1")}`;
  };
  return { part: "offset", regex: `${field.startsWith("X") ? "Z|" : ""}[+-]\\d\\d${minutes}`, read };
}

const parseHour12 = (text: string): string => `${parseInteger(text)} % 12`;

const PARSERS: [RegExp, (field: string) => FieldParser][] = [
  [/^yyyy$/, () => ({ part: "year", regex: "\\d{4}|-\\d{4,}|\\+\\d{5,}", read: parseInteger })],
  [/^yy$/, () => ({ part: "year", regex: "\\d\\d", read: (text) => `2000 + ${parseInteger(text)}` })],
  [/^(y|yyy)$/, (field) => ({ part: "year", regex: `-?\\d{${field.length},19}`, read: parseInteger })],
  [/^y{5,6}$/, (field) => ({ part: "year", regex: `-?\\d{${field.length}}`, read: parseInteger })],
  [/^(MM?|LL?)$/, (field) => buildTwoDigitParser("month", field, 1, 12)],
  [/^MMM$/, () => buildMonthNameParser(MONTHS.map((name) => name.slice(0, 3)))],
  [/^MMMM$/, () => buildMonthNameParser(MONTHS)],
  [/^dd?$/, (field) => buildTwoDigitParser("day", field, 1, 31)],
  [
    /^D+$/,
    (field) => ({ part: "dayOfYear", regex: `\\d{${field.length},${field === "D" ? 9 : 3}}`, read: parseInteger }),
  ],
  [/^HH?$/, (field) => buildTwoDigitParser("hour", field, 0, 23)],
  [/^hh?$/, (field) => buildTwoDigitParser("hour", field, 1, 12, parseHour12)],
  [/^a$/, () => ({ part: "half", regex: "am|pm", read: (text) => when(`lower(${text}) = 'pm'`, "12", "0") })],
  [/^mm?$/, (field) => buildTwoDigitParser("minute", field, 0, 59)],
  [/^ss?$/, (field) => buildTwoDigitParser("second", field, 0, 59)],
  [
    /^S{1,9}$/,
    (field) => ({
      part: "micros",
      regex: `\\d{1,${field.length}}`,
      read: (text) => parseInteger(`rpad(${text}, 6, '0')`),
    }),
  ],
  [/^(X{1,3}|x{1,3}|Z{1,3})$/, buildOffsetParser],
];

/** Field sequences that Java parses differently from a regular expression, or cross-validates. */
const UNSUPPORTED_SHAPES: [RegExp, string][] = [
  [/yyyy(,[MLdHhms]{2})*,(S|\[,[yMLdDHhmsS])/, "a year with no separator before a fraction or an optional number"],
  [
    /[yMLdDHhmsS],?\[?,(y|yyy|M|L|d|DD?|H|h|m|s),|(^|,)(y|yyy|M|L|d|DD?|H|h|m|s|S+),\[?,?[yMLdDHhmsS]/,
    "touching numbers of no fixed width",
  ],
  [/\[[^\]]*D/, '"D" in an optional section'],
  [/^(?!.*h).*a/, '"a" without "h"'],
];

/** Returns the index after the bracket that closes the section opened at `start`. */
function findSectionEnd(tokens: Token[], start: number): number {
  let [end, depth] = [start, 0];
  do {
    const token = tokens[end++];
    if (token && "field" in token) depth += Number(token.field === "[") - Number(token.field === "]");
  } while (depth > 0 && end < tokens.length);
  return end;
}

/** Returns the characters that can start a match of the tokens from `index`. */
function getFirstCharacters(tokens: Token[], index: number): string {
  const token = tokens[index];
  if (!token) return "";
  if ("text" in token) return token.text.charAt(0).toLowerCase();
  if (token.field === "]") return getFirstCharacters(tokens, index + 1);
  if (token.field === "[")
    return getFirstCharacters(tokens, index + 1) + getFirstCharacters(tokens, findSectionEnd(tokens, index));
  return /^[XxZ]/.test(token.field) ? "+-z" : "+-0123456789abcdefghijklmnopqrstuvwxyz";
}

/** Java does not backtrack into an optional section that it has parsed; a regular expression does. */
const needsBacktracking = (tokens: Token[]): boolean =>
  tokens.some((token, index) => {
    if (!("field" in token) || token.field !== "[") return false;
    const following = getFirstCharacters(tokens, findSectionEnd(tokens, index));
    return (
      /\d/.test(following) ||
      [...getFirstCharacters(tokens, index + 1)].some((character) => following.includes(character))
    );
  });

function compilePattern(pattern: string, result: DataType): { regex: string; fields: FieldParser[] } {
  const tokens = tokenizePattern(pattern);
  const fields: FieldParser[] = [];
  const regex = tokens.map((token) => {
    if ("text" in token) return escapeText(token.text);
    if (token.field === "[" || token.field === "]") return token.field === "[" ? "(?:" : ")?";
    const parser = PARSERS.find(([fieldRegex]) => fieldRegex.test(token.field))?.[1](token.field);
    if (!parser || fields.some(({ part }) => part === parser.part)) return rejectField(token.field, pattern, result);
    fields.push(parser);
    return `(${parser.regex})`;
  });
  const shape = `${tokens.map((token) => ("text" in token ? "-" : token.field.replace(/^M{3,}/, "-"))).join(",")},`;
  const unsupported = needsBacktracking(tokens)
    ? "an optional section that starts like what follows it"
    : UNSUPPORTED_SHAPES.find(([found]) => found.test(shape))?.[1];
  const unbalanced = shape.split("[").length !== shape.split("]").length && "an unclosed section";
  if (unsupported || unbalanced)
    throwUnsupported(
      {
        feature: `${unsupported || unbalanced} in the datetime pattern "${pattern}"`,
        hint: "Try simpler patterns in turn with coalesce.",
      },
      result,
    );
  return { regex: `(?i)^(${regex.join("")})$`, fields };
}

/** Returns null if `text` does not match `pattern` or is not a valid date. */
export function parseTime(text: string, pattern: string, result: DataType): string {
  const { regex, fields } = compilePattern(pattern, result);
  if (fields.length === 0)
    throwUnsupported(
      { feature: `the datetime pattern "${pattern}", which has no field`, hint: "Add one, such as yyyy." },
      result,
    );
  const names = ["whole", ...fields.map(({ part }) => part)].map(quoteString).join(", ");
  return bindSql(`regexp_extract(${text}, ${quoteString(regex)}, [${names}])`, (found) => {
    const matched = (part: string): string => `struct_extract(${found}, '${part}')`;
    const findParser = (target: Part): FieldParser | undefined => fields.find(({ part }) => part === target);
    const value = (part: Part, fallback = 0): string => {
      const parser = findParser(part);
      return parser ? `coalesce(${parser.read(matched(part))}, ${fallback})` : String(fallback);
    };
    const year = value("year", 1970);
    const [month, day] = findParser("dayOfYear") ? ["1", value("dayOfYear")] : [value("month", 1), value("day", 1)];
    const first = `make_date(${year}, ${month}, 1)`;
    const days = findParser("dayOfYear") ? `dayofyear(make_date(${year}, 12, 31))` : `day(last_day(${first}))`;
    const minutes = `(${value("hour")} + ${value("half")}) * 60 + ${value("minute")} - ${result.kind === "timestamp_ntz" ? 0 : value("offset")}`;
    const micros = `CAST((${minutes}) * 60 + ${value("second")} AS BIGINT) * 1000000 + ${value("micros")}`;
    const valid = `${day} BETWEEN 1 AND ${days} AND abs(${value("offset")}) <= 18 * 60`;
    const date = `${first} + (${day} - 1)`;
    // A month or a day beside the day of the year must agree with it.
    const agreements = fields
      .filter(({ part }) => findParser("dayOfYear") && (part === "month" || part === "day"))
      .map(({ part, read }) => ` AND coalesce(${read(matched(part))} = ${part}(${date}), true)`);
    const time = when(valid + agreements.join(""), `CAST(${date} AS TIMESTAMP) + to_microseconds(${micros})`);
    const checked = findParser("year")
      ? rejectWhen(`length(ltrim(${matched("year")}, '0')) > 4`, "parsing a year with a sign or over four digits", time)
      : time;
    return when(`${matched("whole")} <> ''`, checked);
  });
}
