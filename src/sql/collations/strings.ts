/** The collation rules of string functions. */
import { coerce } from "../coercion";
import type { AnyCall } from "../dialect";
import { throwAnalysisError } from "../errors";
import { buildValue, getStringArg } from "../functions/define";
import { mapList, propagateNull } from "../functions/sql-builders";
import { INT, STRING, type Value } from "../values";
import { buildKeySql } from "./keys";
import { type Collation, isUtf8Collation, LOWERCASE_COLLATION, parseCollation, ROOT_COLLATION } from "./names";
import {
  type CollationRule,
  getCommonCollation,
  ignoreCollations,
  keepCommonCollation,
  keepFirstCollation,
  rejectCall,
  replaceArguments,
} from "./rules";
import { buildTrim, LOWERCASE_SEARCHES } from "./search";
import { assertDeterminate, removeCollation, setCollation } from "./types";

/** Returns the collation with which `call` searches, or undefined for UTF8_BINARY. */
function resolveSearchCollation(call: AnyCall): [name: string | undefined, Collation] {
  const name = getCommonCollation(call);
  assertDeterminate(name);
  const collation = parseCollation(name);
  if (collation.ignoresAccents && !collation.ignoresCase)
    throwAnalysisError({ message: `Spark cannot search with the collation ${name}.`, hint: "Add _CI, or remove _AI." });
  return [name, collation];
}

const trimTrailingSpaces = (value: Value): Value => ({ type: STRING, sql: `rtrim(${coerce(value, STRING).sql}, ' ')` });

const createSearchRule =
  ({ entry, trimmedIndexes }: (typeof LOWERCASE_SEARCHES)[string]): CollationRule =>
  (call, compile) => {
    const [name, collation] = resolveSearchCollation(call);
    if (!isUtf8Collation(collation)) rejectCall(call);
    const args = call.args.map((value, index) =>
      collation.ignoresTrailingSpaces && trimmedIndexes.includes(index)
        ? trimTrailingSpaces(value)
        : removeCollation(value),
    );
    const search = collation.base === LOWERCASE_COLLATION ? entry.compile : compile;
    return setCollation(search(replaceArguments(call, args)), name);
  };

const compileTrim: CollationRule = (call, compile) => {
  const [name, collation] = resolveSearchCollation(call);
  if (!name || call.args.length === 1) return keepCommonCollation(call, compile);
  if (!isUtf8Collation(collation)) rejectCall(call);
  const operands = (call.name === "btrim" ? [0, 1] : [1, 0]).map((index) => getStringArg(call, index));
  const trimmed = buildValue(STRING, operands, (text, characters) => buildTrim(call.name, collation, text, characters));
  return setCollation(trimmed, name);
};

/** A language has its own case mappings. */
const compileLetterCase: CollationRule = (call, compile) => {
  const name = getCommonCollation(call);
  assertDeterminate(name);
  const collation = parseCollation(name);
  return isUtf8Collation(collation) || collation.base === ROOT_COLLATION
    ? keepFirstCollation(call, compile)
    : rejectCall(call);
};

const compileFindInSet: CollationRule = (call) => {
  const name = getCommonCollation(call);
  return buildValue(INT, [getStringArg(call, 0), getStringArg(call, 1)], (item, list) => {
    const keys = mapList(`string_split(${list}, ',')`, (member) => buildKeySql(member, name));
    const position = `list_position(${keys}, ${buildKeySql(item, name)})`;
    return propagateNull([item, list], `coalesce(CASE WHEN NOT contains(${item}, ',') THEN ${position} END, 0)`);
  });
};

export const STRING_RULES: Record<string, CollationRule> = {
  "length len char_length character_length octet_length bit_length ascii luhn_check is_valid_utf8": ignoreCollations,
  "base64 unbase64 encode to_binary try_to_binary format_number md5 sha sha1 sha2 crc32": ignoreCollations,
  "substring substr left right repeat reverse format_string printf validate_utf8 try_validate_utf8": keepFirstCollation,
  "concat concat_ws elt overlay lpad rpad levenshtein array_join": keepCommonCollation,
  "upper ucase lower lcase": compileLetterCase,
  "trim btrim ltrim rtrim": compileTrim,
  find_in_set: compileFindInSet,
  ...Object.fromEntries(Object.entries(LOWERCASE_SEARCHES).map(([names, search]) => [names, createSearchRule(search)])),
};
