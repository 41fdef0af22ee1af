import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { BINARY, BOOLEAN, INT, intValue, buildErrorSql, STRING, stringValue, type Value } from "../../values";
import { buildValue, type FunctionEntry, type FunctionGroup, defineScalar, defineTyped } from "../define";
import {
  isAnyNull,
  filterList,
  buildCase,
  bindSql,
  withAllocationCheck,
  isAscii,
  joinList,
  quoteString,
  propagateNull,
  rejectWhen,
  when,
} from "../sql-builders";

const buildInstr = (text: string, part: string): string => `instr(${text}, ${part})`;

/** Spark finds the empty string at 1, wherever the search starts. */
export function buildLocate(part: string, text: string, start: string, buildSearch = buildInstr): string {
  if (start === "1") return buildSearch(text, part);
  const found = bindSql(buildSearch(`${text}[${start}:]`, part), (position) =>
    when(`${position} = 0`, "0", `${position} + ${start} - 1`),
  );
  return buildCase(
    [
      [isAnyNull(start), "0"],
      [isAnyNull(part, text), "NULL"],
      [`${start} < 1`, "0"],
      [`${part} = ''`, "1"],
    ],
    found,
  );
}

export function buildSplitPart(
  text: string,
  delimiter: string,
  index: string,
  parts = `string_split(${text}, ${delimiter})`,
): string {
  return buildCase(
    [
      [isAnyNull(text, delimiter, index), "NULL"],
      [`${index} = 0`, buildErrorSql("The index 0 is invalid: split_part counts parts from 1, or from -1 at the end.")],
      [`${delimiter} = ''`, when(`${index} IN (1, -1)`, text, "''")],
    ],
    `coalesce(${parts}[${index}], '')`,
  );
}

/** Spark counts overlapping occurrences of the delimiter. Splitting is used only for delimiters that cannot overlap. */
function buildSubstringIndex(text: string, delimiter: string, count: string): string {
  const starts = filterList(
    `range(1, length(${text}) + 1)`,
    (position) => `starts_with(${text}[${position}:], ${delimiter})`,
  );
  const cut = (position: string): string =>
    when(`${count} > 0`, `${text}[:${position} - 1]`, `${text}[${position} + length(${delimiter}):]`);
  const parts = `string_split(${text}, ${delimiter})`;
  const getJoinedLength = (list: string): string =>
    `length(${joinList(list)}) + (len(${list}) - 1) * length(${delimiter})`;
  return buildCase(
    [
      [isAnyNull(text, delimiter, count), "NULL"],
      [`${delimiter} = '' OR ${count} = 0`, "''"],
      [`contains(${delimiter}[2:], ${delimiter}[1])`, `coalesce(${bindSql(`${starts}[${count}]`, cut)}, ${text})`],
      [`${count} > 0`, `left(${text}, ${getJoinedLength(`${parts}[:${count}]`)})`],
    ],
    `right(${text}, ${getJoinedLength(`${parts}[${count}:]`)})`,
  );
}

const ASCII_CHARACTERS = String.fromCharCode(...Array.from({ length: 95 }, (_, i) => 32 + i));

/** DuckDB counts edits in bytes, so non-ASCII characters are first mapped to ASCII. */
function buildLevenshtein(a: string, b: string): string {
  const alphabet = joinList(`list_distinct(string_split(${a} || ${b}, ''))`);
  const transliterated = bindSql(alphabet, (letters) => {
    const toAscii = (text: string): string => `translate(${text}, ${letters}, ${quoteString(ASCII_CHARACTERS)})`;
    const tooMany = `length(${letters}) > ${ASCII_CHARACTERS.length}`;
    const distance = `levenshtein(${toAscii(a)}, ${toAscii(b)})`;
    return rejectWhen(tooMany, "levenshtein of texts with over 95 different characters", distance);
  });
  return when(`${isAscii(a)} AND ${isAscii(b)}`, `levenshtein(${a}, ${b})`, transliterated);
}

function buildFindInSet(item: string, list: string): string {
  return propagateNull([item, list], `coalesce(list_position(string_split(${list}, ','), ${item}), 0)`);
}

/** Two binary arguments are compared as hexadecimal strings, with a space after each byte to keep the alignment. */
function definePredicate(duckFunction: string): FunctionEntry {
  return defineScalar(2, (call) => {
    const bytes = call.args.every(({ type }) => type.kind === "binary");
    const operands = call.args.map((value) => coerce(value, bytes ? BINARY : STRING));
    const toSearchable = (sql: string): string => (bytes ? `regexp_replace(hex(${sql}), '..', '\\0 ', 'g')` : sql);
    return buildValue(
      BOOLEAN,
      operands,
      (text, part) => `${duckFunction}(${toSearchable(text)}, ${toSearchable(part)})`,
    );
  });
}

/** Only a long replacement needs an allocation check. */
function buildReplace(text: string, from: string, to: string): string {
  const bytes = `(strlen(${text}) - strlen(replace(${text}, ${from}, ''))) / strlen(${from}) * strlen(${to})`;
  const checked = when(`strlen(${to}) > 100 AND ${from} <> ''`, withAllocationCheck("replace", bytes, to), to);
  return `replace(${text}, ${from}, ${/^'[^']{0,25}'$/.test(to) ? to : checked})`;
}

const compileLike = (call: Call): Value =>
  call.operate(call.name === "ilike" ? "ilike" : "like", [...call.args, stringValue("\\")]);

export const STRING_SEARCH: FunctionGroup = {
  instr: defineTyped([STRING, STRING], INT, buildInstr),
  "locate position": defineTyped([STRING, STRING, intValue(1)], INT, (part, text, start) =>
    buildLocate(part, text, start),
  ),
  contains: definePredicate("contains"),
  startswith: definePredicate("starts_with"),
  endswith: definePredicate("ends_with"),
  "like ilike": defineScalar(2, compileLike),
  replace: defineTyped([STRING, STRING, stringValue("")], STRING, buildReplace),
  translate: defineTyped([STRING, STRING, STRING], STRING, (text, from, to) => `translate(${text}, ${from}, ${to})`),
  split_part: defineTyped([STRING, STRING, INT], STRING, buildSplitPart),
  substring_index: defineTyped([STRING, STRING, INT], STRING, buildSubstringIndex),
  find_in_set: defineTyped([STRING, STRING], INT, buildFindInSet),
  levenshtein: defineTyped(
    [STRING, STRING, intValue(2 ** 31 - 1)],
    INT,
    (a, b, threshold) =>
      bindSql(buildLevenshtein(a, b), (edits) =>
        propagateNull([threshold], when(`${edits} > ${threshold}`, "-1", edits)),
      ),
    "Fails on non-ASCII texts with over 95 different characters.",
  ),
};
