/** Collation keys: binary strings that are equal, and are ordered, as the collated strings are. */
import { buildCase, isAscii, matchesRegex, quoteString, rejectWhen, reuseSql, when } from "../functions/sql-builders";
import { evaluateOnce, getStructFields, mapElements, STRING, structValue, type Value } from "../values";
import { BINARY_COLLATION, type Collation, LOWERCASE_COLLATION, parseCollation, ROOT_COLLATION } from "./names";
import { assertDeterminate, isCollated, rejectCollation, setTypeCollation } from "./types";

/** The lower case of İ, which is the only one with two code points. */
export const DOTTED_I = "i\u0307";

/** The capitals that Unicode 16 added, which DuckDB's lower() lacks. */
export const RECENT_CAPITALS = String.fromCodePoint(
  ...[0x1c89, 0xa7cb, 0xa7cc, 0xa7da, 0xa7dc].concat(Array.from({ length: 22 }, (_, index) => 0x10d50 + index)),
);

/** UTF8_LCASE maps each code point without context, so it has no final sigma. */
export const buildLowercaseKey = (text: string): string =>
  reuseSql([text], (sql) => {
    const [from, to] = [`ς${RECENT_CAPITALS}`, `σ${RECENT_CAPITALS.toLowerCase()}`].map(quoteString);
    return `lower(${when(isAscii(sql), sql, `translate(replace(${sql}, 'İ', '${DOTTED_I}'), ${from}, ${to})`)})`;
  });

function getIcuLocale({ base, ignoresCase, ignoresAccents }: Collation): string {
  const language = base === ROOT_COLLATION ? "und" : base;
  if (ignoresAccents) return `${language}-u-ks-level1${ignoresCase ? "" : "-kc-true"}`;
  return ignoresCase ? `${language}-u-ks-level2` : language;
}

/** Spark has ICU 77, and DuckDB the data of ICU 78. This handles the known differences. */
function adjustToSparkIcu(text: string, { base, ignoresCase, ignoresAccents }: Collation): string {
  // In these languages, ICU 77 treats й as и with an accent. U+034F prevents the contraction, and has no weight.
  const decomposed = `replace(replace(${text}, 'й', 'и\u0306'), 'Й', 'И\u0306')`;
  const adjusted = ["mk", "sr"].includes(base) ? `replace(${decomposed}, '\u0306', '\u034f\u0306')` : text;
  if (ignoresCase || !ignoresAccents) return adjusted;
  return reuseSql([adjusted], (sql) =>
    rejectWhen(matchesRegex(sql, "[ßẞ]"), "ß under a collation that has _AI without _CI", sql),
  );
}

export function buildKeySql(text: string, collationName?: string): string {
  assertDeterminate(collationName);
  const collation = parseCollation(collationName);
  const trimmed = collation.ignoresTrailingSpaces ? `rtrim(${text}, ' ')` : text;
  if (collation.base === BINARY_COLLATION) return trimmed;
  if (collation.base === LOWERCASE_COLLATION) return buildLowercaseKey(trimmed);
  return `icu_sort_key(${adjustToSparkIcu(trimmed, collation)}, '${getIcuLocale(collation)}')`;
}

/** Replaces each collated string in `value` with its key. A value with no collation is returned as it is. */
export function toCollationKey(value: Value): Value {
  const { type, sql } = value;
  if (!isCollated(value)) return value;
  if (type.kind === "string") return { type: STRING, sql: buildKeySql(sql, type.collation) };
  if (type.kind === "array") return mapElements(value, type.element, toCollationKey);
  if (type.kind !== "struct") return rejectCollation("comparing or grouping", [value]);
  return evaluateOnce(setTypeCollation(type), [value], (struct) => {
    const fields = getStructFields(struct).map((field) => ({ name: field.name, value: toCollationKey(field) }));
    return buildCase([[`${struct.sql} IS NOT NULL`, structValue(fields).sql]]);
  });
}
