import { coerce, requireConstant } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwAnalysisError } from "../../errors";
import {
  BIGINT,
  BINARY,
  BOOLEAN,
  buildErrorSql,
  INT,
  intValue,
  STRING,
  stringValue,
  castSql,
  type Value,
} from "../../values";
import { concatArrays } from "../collection/arrays";
import { withBinarySupport } from "../conversion/binary";
import { joinWith } from "../collection/operands";
import {
  buildValue,
  type FunctionEntry,
  type FunctionGroup,
  getIntArg,
  VARIADIC,
  defineScalar,
  defineTyped,
  getStringArg,
  requireKind,
} from "../define";
import { compileFormatString } from "./format-string";
import {
  buildCase,
  withAllocationCheck,
  isAscii,
  joinList,
  matchesRegex,
  quoteString,
  replaceAll,
  reuseSql,
  mapList,
  propagateNull,
  rejectWhen,
  when,
} from "../sql-builders";

const MAX_LENGTH = intValue(2 ** 31 - 1);

/** Position 0 means 1. A position before the start reduces the length, and a negative length returns ''. */
function buildSubstring(text: string, position: string, maxLength: string): string {
  const from = (start: string, size: string): string => `substring(${text}, ${start}, ${clampToZero(size)})`;
  if (/^[1-9]\d*$/.test(position)) return from(position, maxLength);
  const skipped = `(length(${text}) + ${position})`;
  return buildCase([
    [`${position} >= 0`, from(`greatest(${position}, 1)`, maxLength)],
    [`${skipped} >= 0`, from(`${skipped} + 1`, maxLength)],
    [`${skipped} < 0`, from("1", `(${maxLength} + ${skipped})`)],
  ]);
}

const clampToZero = (n: string): string => (/^\d+$/.test(n) ? n : when(`${n} < 0`, "0", n));

const buildByteLength = ({ type, sql }: Value): string =>
  `${type.kind === "binary" ? "octet_length" : "strlen"}(${sql})`;

const getStringOrBinaryArg = (call: Call): Value => coerce(call.arg(0), STRING, BINARY);

function compileLength(call: Call): Value {
  const value = getStringOrBinaryArg(call);
  return castSql(INT, value.type.kind === "binary" ? buildByteLength(value) : `length(${value.sql})`);
}

/** With two arguments, the characters to remove come first. */
function compileTrim(call: Call): Value {
  if (call.args.length > 1)
    return castSql(STRING, `${call.name}(${getStringArg(call, 1).sql}, ${getStringArg(call, 0).sql})`);
  return castSql(STRING, `${call.name}(${getStringArg(call, 0).sql}, ' ')`);
}

const isLiteralUpTo = (size: string, max: number): boolean => /^\d+$/.test(size) && Number(size) <= max;

function definePad(side: string): FunctionEntry {
  const template = (text: string, size: string, padding: string): string => {
    const checked = isLiteralUpTo(size, 1000)
      ? size
      : withAllocationCheck(side, `${size} * 1e0 * least(strlen(${padding}), 4)`, size);
    return when(`${padding} = ''`, buildSubstring(text, "1", size), `${side}(${text}, ${checked}, ${padding})`);
  };
  return withBinarySupport([0, 2], defineTyped([STRING, INT, stringValue(" ")], STRING, template), 2);
}

const buildRepeat = (text: string, times: string): string =>
  `repeat(${text}, ${isLiteralUpTo(times, 4) ? times : withAllocationCheck("repeat", `${times} * 1e0 * strlen(${text})`, times)})`;

function compileConcat(call: Call): Value {
  if (call.args.some(({ type }) => type.kind === "array")) return concatArrays(call.args);
  if (call.args.length === 0) return stringValue("");
  const type = call.args.every(({ type }) => type.kind === "binary") ? BINARY : STRING;
  return castSql(type, call.args.map((value) => coerce(value, type).sql).join(" || "));
}

function compileConcatWs(call: Call): Value {
  const separator = getStringArg(call, 0);
  const parts = call.args.slice(1).map((value) => (value.type.kind === "array" ? value : coerce(value, STRING)));
  if (parts.every(({ type }) => type.kind === "string")) {
    return castSql(STRING, `concat_ws(${separator.sql}, ${parts.map(({ sql }) => sql).join(", ") || "NULL"})`);
  }
  const lists = parts.map((part) =>
    part.type.kind === "array" ? coerce(part, { kind: "array", element: STRING }).sql : `[${part.sql}]`,
  );
  return castSql(STRING, joinWith(`list_concat(${lists.join(", ")})`, separator));
}

function compileReverse(call: Call): Value {
  const value = call.arg(0);
  if (value.type.kind === "array") return castSql(value.type, `list_reverse(${value.sql})`);
  // DuckDB reverses grapheme clusters; Spark reverses code points.
  return buildValue(STRING, [getStringArg(call, 0)], (text) =>
    buildCase([
      [isAscii(text), `reverse(${text})`],
      [`${text} IS NOT NULL`, joinList(`list_reverse(string_split(${text}, ''))`)],
    ]),
  );
}

function buildOverlay(text: string, insert: string, position: string, size: string): string {
  const end = `(${position} + ${when(`${size} < 0`, `length(${insert})`, size)})`;
  const rest = reuseSql([end], (from) => buildSubstring(text, from, MAX_LENGTH.sql));
  return `${buildSubstring(text, "1", `(${position} - 1)`)} || ${insert} || ${rest}`;
}

function compileElt(call: Call): Value {
  const choices = call.args.slice(1);
  const type = choices.every(({ type }) => type.kind === "binary") ? BINARY : STRING;
  const branches = choices.map((choice, i) => `WHEN ${i + 1} THEN ${coerce(choice, type).sql}`);
  return buildValue(type, [getIntArg(call, 0)], (index) => {
    const error = buildErrorSql(`The index {} is out of bounds for ${choices.length} values.`, index);
    return `CASE ${index} ${branches.join(" ")} ELSE ${propagateNull([index], error)} END`;
  });
}

/** The character classes of mask. Each is first replaced by a private-use marker, so that replacements do not chain. */
const MASK_CLASSES = [
  { members: String.raw`\p{Lu}`, mark: "\ue000", parameter: "upperChar", fallback: "X" },
  { members: String.raw`\p{Ll}`, mark: "\ue001", parameter: "lowerChar", fallback: "x" },
  { members: "[0-9]", mark: "\ue002", parameter: "digitChar", fallback: "n" },
  { members: String.raw`[^\p{Lu}\p{Ll}0-9\x{E000}-\x{E002}]`, mark: "\ue003", parameter: "otherChar", fallback: null },
];

function compileMask(call: Call): Value {
  call.args.forEach((value) => requireKind(value, "string"));
  const kinds = MASK_CLASSES.flatMap((kind, i) => {
    const by =
      call.args.length > i + 1 ? requireConstant(call.arg(i + 1), "a character of mask", STRING) : kind.fallback;
    if (by !== null && String(by).length !== 1) throwAnalysisError(`Expected one character, but got "${by}".`);
    return by === null ? [] : [{ ...kind, by: String(by) }];
  });
  return buildValue(STRING, [getStringArg(call, 0)], (text) => {
    const marked = kinds.reduce((sql, { members, mark }) => replaceAll(sql, members, mark), text);
    const masked = kinds.reduce((sql, { mark, by }) => `replace(${sql}, '${mark}', ${quoteString(by)})`, marked);
    return rejectWhen(matchesRegex(text, "[^\\x00-\\x{24F}]|[ªº]"), "mask of non-Latin text", masked);
  });
}

/** From the right, every second digit is replaced by the digit sum of its double. */
function buildLuhnCheck(text: string): string {
  const digits = mapList(
    `string_split(reverse(${text}), '')`,
    (digit, position) =>
      `CAST(${when(`${position} % 2 = 0`, `translate(${digit}, '0123456789', '0246813579')`, digit)} AS INTEGER)`,
  );
  return when(matchesRegex(text, "^[0-9]+$"), `list_sum(${digits}) % 10 = 0`, propagateNull([text], "false"));
}

export const STRINGS: FunctionGroup = {
  "length len char_length character_length": defineScalar(1, compileLength),
  octet_length: defineScalar(1, (call) => castSql(INT, buildByteLength(getStringOrBinaryArg(call)))),
  bit_length: defineScalar(1, (call) => castSql(INT, `8 * ${buildByteLength(getStringOrBinaryArg(call))}`)),
  "substring substr": withBinarySupport([0], defineTyped([STRING, INT, MAX_LENGTH], STRING, buildSubstring)),
  left: withBinarySupport(
    [0],
    defineTyped([STRING, INT], STRING, (text, size) => buildSubstring(text, "1", size)),
  ),
  right: defineTyped([STRING, INT], STRING, (text, size) => `right(${text}, ${clampToZero(size)})`),
  "trim ltrim rtrim": defineScalar([1, 2], compileTrim),
  btrim: defineTyped([STRING, stringValue(" ")], STRING, (text, characters) => `trim(${text}, ${characters})`),
  lpad: definePad("lpad"),
  rpad: definePad("rpad"),
  concat: defineScalar([0, VARIADIC], compileConcat),
  concat_ws: defineScalar([1, VARIADIC], compileConcatWs),
  repeat: defineTyped([STRING, INT], STRING, buildRepeat),
  space: defineTyped([INT], STRING, (times) => buildRepeat("' '", times)),
  reverse: defineScalar(1, compileReverse),
  overlay: withBinarySupport([0, 1], defineTyped([STRING, STRING, INT, intValue(-1)], STRING, buildOverlay)),
  "format_string printf": defineScalar(
    [1, VARIADIC],
    compileFormatString,
    "A literal format of `%s`, `%d` and `%f`, with a position, a width, `-` or `0`.",
  ),
  elt: defineScalar([2, VARIADIC], compileElt),
  mask: {
    ...defineScalar([1, 5], compileMask, "Of Latin text."),
    parameters: [["str"], ...MASK_CLASSES.map(({ parameter, fallback }) => [parameter, fallback] as const)],
  },
  luhn_check: defineTyped([STRING], BOOLEAN, buildLuhnCheck),
  quote: defineTyped([STRING], STRING, (text) => `'''' || replace(${text}, '''', '\\''') || ''''`),
  ascii: defineTyped([STRING], INT, (text) => `ascii(${text})`),
  "chr char": defineTyped([BIGINT], STRING, (code) => when(`${code} < 0`, "''", `chr(CAST(${code} % 256 AS INTEGER))`)),
};
