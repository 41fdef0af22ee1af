/** Substring search under UTF8_LCASE, as case-insensitive regular expressions over the original text. */
import type { DataType } from "../../common/data-types";
import { defineTyped, type ScalarEntry } from "../functions/define";
import {
  bindSql,
  buildCase,
  filterList,
  isAnyNull,
  joinList,
  mapList,
  matchesRegex,
  propagateNull,
  rejectWhen,
  reuseSql,
  when,
  withAllocationCheck,
} from "../functions/sql-builders";
import { buildLocate, buildSplitPart } from "../functions/string/search";
import { BOOLEAN, INT, intValue, STRING, stringValue, type Value } from "../values";
import { buildLowercaseKey, DOTTED_I, RECENT_CAPITALS } from "./keys";
import { type Collation, LOWERCASE_COLLATION } from "./names";
import { isCollated, listCollations, rejectCollation } from "./types";

/** Letters whose case folding in a regular expression differs from their lower case. */
const IRREGULAR_LETTERS = String.raw`ſ\x{345}ϐϑϕϖϰϱϵ\x{1C80}-\x{1C88}\x{1E9B}\x{1FBE}${RECENT_CAPITALS}`;

const buildCooccurrenceRegex = (a: string, b: string): string => `(?s:${a}.*${b}|${b}.*${a})`;

/** The micro sign is irregular only together with the Greek mu. */
const IRREGULAR_TEXT = `[${IRREGULAR_LETTERS}]|${buildCooccurrenceRegex("\u00b5", "[\u03bc\u039c]")}`;

const rejectIrregularText = (text: string, sql: string, pattern = IRREGULAR_TEXT): string =>
  rejectWhen(matchesRegex(text, pattern), "a UTF8_LCASE search in text with a letter of irregular case", sql);

const buildRegex = (part: string): string =>
  `('(?i:' || replace(regexp_escape(${buildLowercaseKey(part)}), '${DOTTED_I}', '(?:İ|${DOTTED_I})') || ')')`;

/** The first two parameters are the text and the substring, in either order. */
const defineSearch = (
  parameters: readonly (DataType | Value)[],
  resultType: DataType,
  template: (...sql: string[]) => string,
): ScalarEntry =>
  defineTyped([STRING, STRING, ...parameters], resultType, (a, b, ...others) =>
    rejectIrregularText(`${a} || ${b}`, template(a, b, ...others)),
  );

const definePredicate = (prefix: string, suffix: string): ScalarEntry =>
  defineSearch(
    [],
    BOOLEAN,
    (text, part) => `regexp_matches(${text}, '${prefix}' || ${buildRegex(part)} || '${suffix}')`,
  );

function buildInstr(text: string, part: string): string {
  const position = `length(regexp_extract(${text}, '(?s)^(.*?)' || ${buildRegex(part)}, 1)) + 1`;
  return `((${position}) * CAST(regexp_matches(${text}, ${buildRegex(part)}) AS INTEGER))`;
}

function buildReplace(text: string, from: string, to: string): string {
  const bytes = `len(regexp_extract_all(${text}, ${buildRegex(from)})) * strlen(${to})`;
  const checked = when(`strlen(${to}) > 100`, withAllocationCheck("replace", bytes, to), to);
  const replaced = `regexp_replace(${text}, ${buildRegex(from)}, replace(${checked}, '\\', '\\\\'), 'g')`;
  return when(`${from} = ''`, propagateNull([to], text), replaced);
}

/** Occurrences of the delimiter may overlap. */
function buildSubstringIndex(text: string, delimiter: string, count: string): string {
  const findOccurrence = (matchesAt: (position: string) => string): string =>
    `${filterList(`range(1, length(${text}) + 1)`, matchesAt)}[${count}]`;
  const start = findOccurrence((position) => `regexp_matches(${text}[${position}:], '^' || ${buildRegex(delimiter)})`);
  const end = findOccurrence((position) => `regexp_matches(${text}[:${position}], ${buildRegex(delimiter)} || '$')`);
  return buildCase(
    [
      [isAnyNull(text, delimiter, count), "NULL"],
      [`${delimiter} = '' OR ${count} = 0`, "''"],
      [`${count} > 0`, `coalesce(left(${text}, ${start} - 1), ${text})`],
    ],
    `coalesce(substring(${text}, ${end} + 1), ${text})`,
  );
}

const splitCharacters = (text: string): string => `string_split(${text}, '')`;

/** A Java HashMap of more entries than this orders the two cases of an ASCII letter by hash, and not by insertion. */
const MAX_INSERTION_ORDERED_SIZE = 24;

/** If `from` has a letter in both cases, Spark uses the one that comes first in a HashMap. */
function buildTranslate(text: string, from: string, to: string): string {
  const countDistinct = (list: string): string => `len(list_distinct(${list}))`;
  const listKeys = (list: string): string => mapList(list, (character) => buildLowercaseKey(character));
  const hasBothCases = (list: string): string => `${countDistinct(listKeys(list))} < ${countDistinct(list)}`;
  const characters = splitCharacters(from);
  const isAmbiguous = [
    `${hasBothCases(characters)} AND ${countDistinct(characters)} > ${MAX_INSERTION_ORDERED_SIZE}`,
    hasBothCases(filterList(characters, (character) => `strlen(${character}) > 1 OR ${character} IN ('k', 'K')`)) +
      ` AND strlen(${from}) > length(${from})`,
    // Spark then skips the last character.
    `contains(${from}, 'İ') AND ${matchesRegex(text, "i[^\u0307]$")}`,
  ].join(" OR ");
  const units = `regexp_extract_all(${text}, ${when(`contains(${from}, 'İ')`, `'(?s)${DOTTED_I}|.'`, "'(?s).'")})`;
  const translated = bindSql(listKeys(characters), (keys) =>
    joinList(mapList(units, (unit) => `coalesce(${to}[list_position(${keys}, ${buildLowercaseKey(unit)})], ${unit})`)),
  );
  const feature = "translate under UTF8_LCASE with İ, or with a letter in both cases";
  return propagateNull([text, from, to], rejectWhen(isAmbiguous, feature, translated));
}

/** `trimmedIndexes` are the arguments whose trailing spaces an RTRIM collation removes. */
export const LOWERCASE_SEARCHES: Record<string, { entry: ScalarEntry; trimmedIndexes: number[] }> = {
  contains: { entry: definePredicate("", ""), trimmedIndexes: [0, 1] },
  startswith: { entry: definePredicate("^", ""), trimmedIndexes: [0, 1] },
  endswith: { entry: definePredicate("", "$"), trimmedIndexes: [0, 1] },
  instr: { entry: defineSearch([], INT, buildInstr), trimmedIndexes: [1] },
  "locate position": {
    entry: defineSearch([intValue(1)], INT, (part, text, start) => buildLocate(part, text, start, buildInstr)),
    trimmedIndexes: [0],
  },
  split_part: {
    entry: defineSearch([INT], STRING, (text, delimiter, index) =>
      buildSplitPart(text, delimiter, index, `regexp_split_to_array(${text}, ${buildRegex(delimiter)})`),
    ),
    trimmedIndexes: [1],
  },
  substring_index: { entry: defineSearch([INT], STRING, buildSubstringIndex), trimmedIndexes: [1] },
  replace: { entry: defineSearch([stringValue("")], STRING, buildReplace), trimmedIndexes: [] },
  translate: { entry: defineTyped([STRING, STRING, STRING], STRING, buildTranslate), trimmedIndexes: [] },
};

/** `name` is trim, btrim, ltrim or rtrim. An RTRIM collation trims the characters before trailing spaces, and keeps those. */
export function buildTrim(name: string, collation: Collation, text: string, characters: string): string {
  const isLowercase = collation.base === LOWERCASE_COLLATION;
  const choices = mapList(splitCharacters(characters), (character) =>
    isLowercase ? buildRegex(character) : `regexp_escape(${character})`,
  );
  const run = `'(?:' || ${joinList(choices, "'|'")} || ')+'`;
  const left = name === "rtrim" ? text : `regexp_replace(${text}, '^' || ${run}, '')`;
  const spaces = collation.ignoresTrailingSpaces ? " *" : "";
  const both = name === "ltrim" ? left : `regexp_replace(${left}, ${run} || '(${spaces})$', '\\1')`;
  const trimmed = propagateNull([characters], both);
  if (!isLowercase) return trimmed;
  const checked = rejectIrregularText(characters, trimmed, buildCooccurrenceRegex("İ", "[iI\u0307]"));
  return rejectIrregularText(`${text} || ${characters}`, checked);
}

/** Spark evaluates LIKE with a Java pattern or with a substring search, which differ on these letters too. */
const IRREGULAR_IN_LIKE = `[${IRREGULAR_LETTERS}İıẞ\u00b5]`;

/** Returns the text and the pattern of LIKE as binary strings. The collation of `text` decides. */
export function toLikeOperands(text: Value, pattern: Value, escape: string): [Value, Value] {
  const operands: [Value, Value] = [text, pattern];
  if (!operands.some(isCollated)) return operands;
  const isSupported =
    operands.every(
      ({ type }) => type.kind === "string" && [undefined, LOWERCASE_COLLATION].includes(listCollations(type)[0]),
    ) &&
    isCollated(text) &&
    !/\p{L}/u.test(escape);
  if (!isSupported) rejectCollation("this LIKE", operands);
  const toKey = (value: Value): Value => ({
    ...value,
    type: STRING,
    sql: reuseSql([value.sql], (sql) => rejectIrregularText(sql, buildLowercaseKey(sql), IRREGULAR_IN_LIKE)),
  });
  return [toKey(text), toKey(pattern)];
}
