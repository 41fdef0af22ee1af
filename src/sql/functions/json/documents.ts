/** Reconciles the JSON syntax and output of Jackson, which Spark uses, with DuckDB's. */
import { cast } from "../../casts";
import { DOUBLE, buildUnsupportedSql, STRING, castSql } from "../../values";
import {
  buildCase,
  bindSql,
  joinList,
  matchesRegex,
  quoteString,
  reduceList,
  replaceAll,
  mapList,
  when,
} from "../sql-builders";

export const DOUBLE_QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const SINGLE_QUOTED = String.raw`'(?:[^'\\]|\\.)*'`;
const NOT_A_NUMBER = String.raw`[:,\[]\s*[-+]?(?i:nan|inf)`;

/** What only DuckDB accepts: a comma before a closing bracket, NaN and infinities. */
export const TOO_LENIENT = String.raw`,\s*[\]}]|${NOT_A_NUMBER}`;

const ASTRAL = String.raw`\x{10000}-\x{10FFFF}`;

/** Applies `rewrite` to each match of `pattern`. The matches must cover all of `text`. */
const rewriteTokens = (text: string, pattern: string, rewrite: (token: string) => string): string =>
  joinList(mapList(`regexp_extract_all(${text}, ${quoteString(`(?s)${pattern}`)})`, rewrite));

const replacePairs = (text: string, pairs: string[][]): string =>
  pairs.reduce((sql, pair) => `replace(${sql}, ${pair.map(quoteString).join(", ")})`, text);

export interface ParseOptions {
  /** from_json rejects raw line breaks in strings, accepts NaN, and returns partial results for malformed input. */
  withSchema: boolean;
}

/** Spark accepts single-quoted strings. */
function normalizeQuotes(text: string, { withSchema }: ParseOptions): string {
  const controls = withSchema
    ? []
    : [
        ["\n", "\\n"],
        ["\r", "\\r"],
        ["\t", "\\t"],
      ];
  const escapes = [["\\\\", "\\u005C"], ["\\'", "'"], ['\\"', '"'], ['"', '\\"'], ...controls];
  return rewriteTokens(text, `${DOUBLE_QUOTED}|${SINGLE_QUOTED}|[^"']+|.`, (token) =>
    when(matchesRegex(token, `(?s)^["'].`), `'"' || ${replacePairs(`${token}[2:-2]`, escapes)} || '"'`, token),
  );
}

/** Returns whether the first bracket is closed in `skeleton`, which must contain no string literals. */
export function closesFirstBracket(skeleton: string): string {
  const brackets = `regexp_extract_all(${skeleton}, '[][{}]')`;
  const steps = mapList(brackets, (bracket) => when(`${bracket} IN ('[', '{')`, "1", "-1"));
  return `${reduceList(`(${steps} || [0])`, (depth, step) => when(`${depth} = 0`, "0", `${depth} + ${step}`))} = 0`;
}

/** Repairs a document that DuckDB rejects. Returns null if Spark rejects it too. */
function repairJson(text: string, options: ParseOptions): string {
  return bindSql(normalizeQuotes(text, options), (json) =>
    bindSql(replaceAll(json, `(?s)${DOUBLE_QUOTED}`, '""'), (skeleton) => {
      const ambiguous = [
        closesFirstBracket(replaceAll(skeleton, "\\S\\s*$", "")),
        matchesRegex(json, String.raw`\\u[dD][89a-fA-F]|[\x00-\x08\x0B\x0C\x0E-\x1F]`),
        ...(options.withSchema ? [matchesRegex(skeleton, String.raw`(?s)${NOT_A_NUMBER}|[\[{].*[\[{]`)] : []),
      ];
      return buildCase([
        [`json_valid(${json}) AND NOT ${matchesRegex(skeleton, TOO_LENIENT)}`, json],
        [
          `${closesFirstBracket(skeleton)} AND (${ambiguous.join(" OR ")})`,
          buildUnsupportedSql("invalid JSON that Spark may read in part"),
        ],
      ]);
    }),
  );
}

/** Returns JSON that DuckDB parses as Spark parses `text`, or null if `text` is not an object or an array. */
export function normalizeJson(text: string, options: ParseOptions): string {
  return bindSql(text, (bound) =>
    buildCase([
      [`NOT ${matchesRegex(bound, "^\\s*[[{]")}`, "NULL"],
      [`json_valid(${bound}) AND NOT ${matchesRegex(bound, TOO_LENIENT)}`, bound],
      [`${bound} IS NOT NULL`, repairJson(bound, options)],
    ]),
  );
}

function formatToken(token: string): string {
  const offset = `(unicode(${token}) - 65536)`;
  return buildCase(
    [
      [matchesRegex(token, "^-?\\d+[.eE]"), cast(castSql(DOUBLE, token), STRING).sql],
      [`unicode(${token}) > 65535`, `printf('\\u%X\\u%X', 55296 + ${offset} // 1024, 56320 + ${offset} % 1024)`],
    ],
    token,
  );
}

/** Reformats DuckDB's JSON as Jackson writes it: Java's double format, and escaped supplementary characters. */
export function formatAsJackson(json: string): string {
  const strings = rewriteTokens(json, String.raw`${DOUBLE_QUOTED}|-?\d[\d.eE+-]*|.`, (token) =>
    rewriteTokens(token, `[${ASTRAL}]|^-?\\d.*|^"[^${ASTRAL}]*|[^${ASTRAL}]`, formatToken),
  );
  return when(matchesRegex(json, String.raw`\d[eE]|\d{8}\.|0\.000|[${ASTRAL}]`), strings, `CAST(${json} AS VARCHAR)`);
}

const isString = (json: string): string => `starts_with(${json}, '"')`;

export const unquoteJson = (json: string): string => `json_extract_string(${json}, '$')`;

/** Returns the content of a JSON string, or the JSON text of any other value. */
export const jsonToString = (json: string): string => when(isString(json), unquoteJson(json), formatAsJackson(json));

/** Passes `template` a lookup of the members of `object` as JSON text. The last of duplicate keys wins. */
export function withMembers(object: string, template: (member: (name: string) => string) => string): string {
  const members = `{names: list_reverse(json_keys(${object})), items: list_reverse(CAST(json_extract(${object}, '$.*') AS VARCHAR[]))}`;
  return bindSql(members, (all) =>
    template((name) => `struct_extract(${all}, 'items')[list_position(struct_extract(${all}, 'names'), ${name})]`),
  );
}
