/** The functions of the variant type. casts/variant.ts describes how one is held. */
import { cast, tryCast } from "../../casts";
import {
  getVariantField,
  listVariantElements,
  listVariantKeys,
  listVariantValues,
  rewriteJsonTokens,
  tagDecimal,
} from "../../casts/variant";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import type { Call, Generated } from "../../function-definition";
import { parseDataType } from "../../parser/data-types";
import { createWordSet, TokenStream } from "../../parser/tokens";
import {
  arrayType,
  BOOLEAN,
  buildErrorSql,
  buildUnsupportedSql,
  castSql,
  DOUBLE,
  getStructFields,
  INT,
  STRING,
  structValue,
  type Value,
  VARIANT,
} from "../../values";
import {
  defineGenerator,
  defineScalar,
  type FunctionGroup,
  getLiteralString,
  getStringArg,
  isTryCall,
  requireKind,
} from "../define";
import { bindSql, buildCase, mapList, matchesRegex, replaceAll, when } from "../sql-builders";
import { closesFirstBracket, DOUBLE_QUOTED, TOO_LENIENT } from "./documents";

/** Spark keeps a number as a decimal if it has no exponent and at most 38 digits. */
function addTag(token: string): string {
  const digitCount = `length(replace(ltrim(${token}, '-0'), '.', ''))`;
  return buildCase(
    [
      [`${token} ^@ '"'`, `'"s' || ${token}[2:]`],
      [`regexp_full_match(${token}, '-?\\d[\\d.]*') AND ${digitCount} <= 38`, tagDecimal(token)],
      [matchesRegex(token, "^-?\\d"), `'"n' || ${cast(castSql(DOUBLE, token), STRING).sql} || '"'`],
    ],
    token,
  );
}

function compileParseJson(call: Call): Value {
  const sql = bindSql(getStringArg(call, 0).sql, (text) => {
    const error = isTryCall(call) ? "NULL" : buildErrorSql("The text is not valid JSON, or repeats a key: {}", text);
    const skeleton = replaceAll(text, `(?s)${DOUBLE_QUOTED}`, '""');
    // DuckDB's own variant keeps one of each duplicate key.
    const parsed = bindSql(`CAST(json_normalize(${rewriteJsonTokens(text, addTag)}) AS VARCHAR)`, (json) =>
      when(`strlen(CAST(CAST(CAST(${json} AS JSON) AS VARIANT) AS JSON)) < strlen(${json})`, error, json),
    );
    const startsWithValue = when(
      matchesRegex(text, "^\\s*[[{]"),
      closesFirstBracket(replaceAll(skeleton, "\\S\\s*$", "")),
      matchesRegex(skeleton, String.raw`^\s*(""|(-?\d[\d.eE+-]*\s|(true|false|null)\W))`),
    );
    return buildCase([
      [`json_valid(${text}) AND NOT ${matchesRegex(skeleton, `${TOO_LENIENT}|^\\s*[-+]?(?i:nan|inf)`)}`, parsed],
      [startsWithValue, buildUnsupportedSql("JSON with text after its first value")],
      [`${text} IS NOT NULL`, error],
    ]);
  });
  return castSql(VARIANT, sql);
}

const PATH_SEGMENT = /\.([^.[]+)|\['([^']+)'\]|\["([^"]+)"\]|\[(\d{1,9})\]/g;

function extractPath(variant: string, path: string): string {
  if (!path.startsWith("$") || path.slice(1).replace(PATH_SEGMENT, "") !== "") {
    throwAnalysisError({ message: `"${path}" is not a variant path.`, hint: "Write one such as $.items[0].price." });
  }
  return [...path.matchAll(PATH_SEGMENT)].reduce((sql, [, ...groups]) => {
    const [name = "", index] = [groups.slice(0, 3).find(Boolean), groups[3]];
    return index ? `CAST(json_extract(${sql}, '$[${Number(index)}]') AS VARCHAR)` : getVariantField(sql, name);
  }, variant);
}

const getVariantArg = (call: Call): string => castSql(VARIANT, requireKind(call.arg(0), "variant").sql).sql;

function compileVariantGet(call: Call): Value {
  const tokens = new TokenStream(call.args.length > 2 ? getLiteralString(call, 2, "the type") : "variant");
  const type = parseDataType(tokens, throwUnsupported);
  const member = { type: VARIANT, sql: extractPath(getVariantArg(call), getLiteralString(call, 1, "the path", type)) };
  return (isTryCall(call) ? tryCast : cast)(member, type);
}

function compileVariantExplode(call: Call): Generated {
  const buildRow = (index: string, key: string, value: string): Value =>
    structValue([
      { name: "pos", value: castSql(INT, `${index} - 1`) },
      { name: "key", value: castSql(STRING, key) },
      { name: "value", value: castSql(VARIANT, value) },
    ]);
  const sql = bindSql(getVariantArg(call), (json) =>
    bindSql(listVariantKeys(json), (keys) =>
      mapList(
        when(`${json} ^@ '{'`, listVariantValues(json), listVariantElements(json)),
        (value, index) => buildRow(index, `${keys}[${index}]`, value).sql,
      ),
    ),
  );
  const rows = { type: arrayType(buildRow("", "", "").type), sql };
  return { rows, columns: getStructFields, outer: call.name.endsWith("_outer") };
}

export const VARIANT_FUNCTIONS: FunctionGroup = {
  "parse_json try_parse_json": defineScalar(1, compileParseJson, "Fails on text after the first value."),
  "variant_get try_variant_get": defineScalar([2, 3], compileVariantGet, "The path is a literal."),
  is_variant_null: defineScalar(1, (call) => castSql(BOOLEAN, `coalesce(${getVariantArg(call)} = 'null', false)`)),
  "variant_explode variant_explode_outer": { ...defineGenerator(1, compileVariantExplode), parameters: [["input"]] },
};

/** The other functions that handle a variant correctly: they only pass it on, or test it for null. */
export const acceptsVariant = (name: string): boolean =>
  /variant|^(pos)?explode|^inline/.test(name) || VARIANT_SAFE_FUNCTIONS.has(name);

const VARIANT_SAFE_FUNCTIONS =
  createWordSet(`to_json typeof coalesce nvl ifnull nvl2 if isnull isnotnull count array struct
  named_struct size get element_at try_element_at transform filter first last any_value collect_list lag lead`);
