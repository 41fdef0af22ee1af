import type { DataType } from "../../../common/data-types";
import type { Call } from "../../function-definition";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import { arrayType, BOOLEAN, INT, STRING, type Value } from "../../values";
import {
  buildValue,
  type FunctionGroup,
  getLiteralInt,
  getPositiveLiteral,
  getLiteralString,
  withNullFolding,
  defineScalar,
  getStringArg,
} from "../define";
import { bindSql, joinList, matchesRegex, quoteString, replaceAll, mapList, rejectWhen, when } from "../sql-builders";
import { LINE_END } from "./character-classes";
import { type Regex, translateRegex } from "./java-regex";

const STRING_ARRAY = arrayType(STRING);
const MAX_GROUP = 9;
/** Each of these is two UTF-16 code units in Java. */
const SUPPLEMENTARY_CHARACTER = String.raw`[\x{10000}-\x{10FFFF}]`;
const PATTERN_NOTE = "See [regular expressions](#regular-expression-patterns).";
const NON_EMPTY_NOTE = `${PATTERN_NOTE} The pattern must not match the empty string.`;

const getRegex = (call: Call, result: DataType): Regex =>
  translateRegex(getLiteralString(call, 1, "the pattern", result), result);

/** Applies `template` to `subject`, and rejects values on which Java and RE2 could match differently. */
function applyRegex(result: DataType, subject: Value, regex: Regex, template: (text: string) => string): Value {
  return buildValue(result, [subject], (text) => {
    let sql = template(text);
    if (regex.wordBoundary) {
      const accented = matchesRegex(text, String.raw`[^\x00-\x7F\PL]|[^\x00-\x7F\P{Nd}]|\p{Mn}`);
      sql = rejectWhen(accented, "\\b in a regular expression on text with non-ASCII letters", sql);
    }
    if (!regex.beforeLastBreak) return sql;
    const lastBreak = when(
      matchesRegex(`right(${text}, 1)`, `[${LINE_END}]`),
      matchesRegex(text, regex.beforeLastBreak),
    );
    return rejectWhen(lastBreak, "$ in a regular expression on text that ends with a line break", sql);
  });
}

/** Java finds an empty match at the end of the previous match, and RE2 does not. */
function checkNeverEmpty(call: Call, regex: Regex, result: DataType): void {
  if (regex.empty && !regex.anchored)
    throwUnsupported(
      { feature: `${call.name} with a pattern that can match the empty string`, hint: "Use + in place of * or ?." },
      result,
    );
}

function checkGroup(index: number, regex: Regex, result: DataType): number {
  const count = regex.groups.length;
  if (index < 0 || index > count)
    throwAnalysisError(`There is no group ${index}: the pattern has ${count}. 0 is the whole match.`);
  return index > MAX_GROUP
    ? throwUnsupported(
        { feature: `a regular expression's groups past ${MAX_GROUP}`, hint: "Write the others as (?:...)." },
        result,
      )
    : index;
}

const getGroupIndex = (call: Call, regex: Regex, result: DataType): number =>
  checkGroup(call.args.length > 2 ? getLiteralInt(call, 2, "the group", result) : 1, regex, result);

/** Java writes a group as `$1` or `${name}`, and takes as many digits as still name a group. RE2 writes `\1`. */
function translateReplacement(replacement: string, regex: Regex): string {
  const literal = (text: string): string => text.replace("\\", "\\\\");
  const group = (index: number): string => `\\${checkGroup(index, regex, STRING)}`;
  return replacement.replace(
    /\\(.)|\$(\d+)|\$\{(\w+)\}|[\\$]/gs,
    (_, escaped?: string, digits?: string, name?: string) => {
      if (escaped) return literal(escaped);
      if (name && regex.groups.includes(name)) return group(regex.groups.indexOf(name) + 1);
      if (!digits)
        return throwAnalysisError(
          `In the replacement "${replacement}", put a backslash before a plain $ or backslash.`,
        );
      let size = 1;
      while (size < digits.length && Number(digits.slice(0, size + 1)) <= regex.groups.length) size++;
      return group(Number(digits.slice(0, size))) + digits.slice(size);
    },
  );
}

function compileReplace(call: Call): Value {
  const regex = getRegex(call, STRING);
  const replacement = translateReplacement(getLiteralString(call, 2, "the replacement", STRING), regex);
  const start = call.args.length > 3 ? getPositiveLiteral(call, 3, "the position", STRING) : 1;
  if (!/^(\\\d)*$/.test(replacement)) checkNeverEmpty(call, regex, STRING);
  const replaced = (text: string): string => replaceAll(text, regex.source, replacement);
  return applyRegex(STRING, getStringArg(call, 0), regex, (text) => {
    if (start === 1) return replaced(text);
    const head = `left(${text}, ${start - 1})`;
    const whole = when(`length(${text}) < ${start}`, text, `${head} || ${replaced(`${text}[${start}:]`)}`);
    return rejectWhen(
      matchesRegex(head, SUPPLEMENTARY_CHARACTER),
      "regexp_replace from a position after an emoji",
      whole,
    );
  });
}

function compileInstr(call: Call): Value {
  const regex = getRegex(call, INT);
  return applyRegex(INT, getStringArg(call, 0), regex, (text) => {
    const before = `regexp_extract(${text}, ${quoteString(`^((?s:.)*?)(?:${regex.source})`)}, 1)`;
    return when(
      `NOT ${matchesRegex(text, regex.source)}`,
      "0",
      `length(${replaceAll(before, SUPPLEMENTARY_CHARACTER, "..")}) + 1`,
    );
  });
}

function compileExtract(call: Call): Value {
  const regex = getRegex(call, STRING);
  const rest = `${quoteString(regex.source)}, ${getGroupIndex(call, regex, STRING)}`;
  return applyRegex(STRING, getStringArg(call, 0), regex, (text) => `regexp_extract(${text}, ${rest})`);
}

const findAllMatches = (text: string, regex: Regex, group = 0): string =>
  `regexp_extract_all(${text}, ${quoteString(regex.source)}, ${group})`;

function compileExtractAll(call: Call): Value {
  const regex = getRegex(call, STRING_ARRAY);
  const group = getGroupIndex(call, regex, STRING_ARRAY);
  checkNeverEmpty(call, regex, STRING_ARRAY);
  return applyRegex(STRING_ARRAY, getStringArg(call, 0), regex, (text) =>
    mapList(findAllMatches(text, regex, group), (match) => `coalesce(${match}, '')`),
  );
}

function compileCount(call: Call): Value {
  const regex = getRegex(call, INT);
  checkNeverEmpty(call, regex, INT);
  return applyRegex(INT, getStringArg(call, 0), regex, (text) => `len(${findAllMatches(text, regex)})`);
}

function compileSubstr(call: Call): Value {
  const regex = getRegex(call, STRING);
  return applyRegex(STRING, getStringArg(call, 0), regex, (text) =>
    bindSql(`regexp_extract(${text}, ${quoteString(regex.source)})`, (match) => when(`${match} <> ''`, match)),
  );
}

function compileRlike(call: Call): Value {
  const regex = getRegex(call, BOOLEAN);
  return applyRegex(BOOLEAN, getStringArg(call, 0), regex, (text) => matchesRegex(text, regex.source));
}

/** Splits at a Java pattern into at most `limit` parts, where that is positive. */
export function splitText(subject: Value, pattern: string, limit: number, result: DataType): Value {
  const regex = translateRegex(pattern, result);
  if (regex.looksBack || (regex.empty && pattern !== "")) {
    throwUnsupported(
      {
        feature: `splitting at "${pattern}", which has ^ or \\b, or can match the empty string`,
        hint: "Use regexp_extract_all.",
      },
      result,
    );
  }
  return applyRegex(STRING_ARRAY, subject, regex, (text) => {
    const parts =
      regex.text === undefined
        ? `string_split_regex(${text}, ${quoteString(regex.source)})`
        : `string_split(${text}, ${quoteString(regex.text)})`;
    // DuckDB splits the empty string into no characters; Spark returns one empty string.
    const withEmpty = pattern === "" ? when(`${text} = ''`, "['']", parts) : parts;
    if (limit <= 0) return withEmpty;
    const head = (list: string): string => `${list}[:${limit - 1}]`;
    const getConsumedLength = (list: string): string =>
      `length(${joinList(`${head(list)} || ${head(findAllMatches(text, regex))}`)})`;
    return bindSql(withEmpty, (all) =>
      when(`len(${all}) > ${limit}`, `${head(all)} || [${text}[${getConsumedLength(all)} + 1:]]`, all),
    );
  });
}

function compileSplit(call: Call): Value {
  const limit = call.args.length > 2 ? getLiteralInt(call, 2, "the limit", STRING_ARRAY) : -1;
  return splitText(getStringArg(call, 0), getLiteralString(call, 1, "the pattern", STRING_ARRAY), limit, STRING_ARRAY);
}

export const REGULAR_EXPRESSIONS: FunctionGroup = {
  "rlike regexp regexp_like": defineScalar(2, compileRlike, PATTERN_NOTE),
  regexp_replace: withNullFolding(
    STRING,
    defineScalar(
      [3, 4],
      compileReplace,
      `${PATTERN_NOTE} The replacement is a literal. A pattern that can match the empty string must start ` +
        "with `^`, unless the replacement adds no text.",
    ),
  ),
  regexp_extract: defineScalar([2, 3], compileExtract, `${PATTERN_NOTE} The group is a literal up to ${MAX_GROUP}.`),
  regexp_extract_all: defineScalar([2, 3], compileExtractAll, NON_EMPTY_NOTE),
  regexp_count: withNullFolding(INT, defineScalar(2, compileCount, NON_EMPTY_NOTE)),
  regexp_substr: withNullFolding(STRING, defineScalar(2, compileSubstr, PATTERN_NOTE)),
  regexp_instr: withNullFolding(INT, defineScalar([2, 3], compileInstr, PATTERN_NOTE)),
  split: withNullFolding(
    STRING_ARRAY,
    defineScalar([2, 3], compileSplit, `${NON_EMPTY_NOTE} \`''\` itself is allowed; \`^\` and \`\\b\` are not.`),
  ),
};
