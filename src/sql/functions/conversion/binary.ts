/** Functions of binary values. */
import type { Call } from "../../function-definition";
import { throwAnalysisError } from "../../errors";
import { BINARY, nullValue, evaluateOnce, buildErrorSql, STRING, stringValue, castSql, type Value } from "../../values";
import {
  buildValue,
  type FunctionGroup,
  isTryCall,
  getLiteralString,
  VARIADIC,
  withNullFolding,
  raiseOnNull,
  defineScalar,
  type ScalarEntry,
  defineTyped,
  getStringArg,
  withArguments,
} from "../define";
import {
  bindSql,
  joinList,
  matchesRegex,
  replaceAll,
  reuseSql,
  mapList,
  propagateNull,
  rejectWhen,
  when,
} from "../sql-builders";
import { CHARSET_NOTE, decodeArgument } from "./charsets";

/** Maps each byte to one character, starting at U+0100. */
const bytesToLetters = (bytes: string): string =>
  reuseSql([bytes], (bound) =>
    propagateNull(
      [bound],
      joinList(mapList(`regexp_extract_all(hex(${bound}), '..')`, (pair) => `chr(CAST('0x1' || ${pair} AS INTEGER))`)),
    ),
  );

const lettersToBytes = (letters: string): string =>
  bindSql(`regexp_extract_all(${letters}, '.')`, (all) =>
    propagateNull([all], `unhex(${joinList(mapList(all, (letter) => `right(hex(unicode(${letter})), 2)`))})`),
  );

/**
 * Extends a string function to binary values, if the arguments at `indexes` are binary. The argument at
 * `paddingIndex` defaults to a zero byte.
 */
export function withBinarySupport(indexes: number[], entry: ScalarEntry, paddingIndex?: number): ScalarEntry {
  const compile = (call: Call): Value => {
    if (indexes.some((index) => (call.args[index]?.type.kind ?? "binary") !== "binary")) return entry.compile(call);
    const args = call.args.map((value, i) =>
      indexes.includes(i) ? castSql(STRING, bytesToLetters(value.sql)) : value,
    );
    if (args.length === paddingIndex) args.push(stringValue("\u0100"));
    return castSql(BINARY, lettersToBytes(entry.compile(withArguments(call, args)).sql));
  };
  return { ...entry, compile };
}

const BASE64 = "^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}(==)?|[A-Za-z0-9+/]{3}=?)?$";

const decodePadded = (text: string): string => `from_base64(${text} || repeat('=', (4 - length(${text}) % 4) % 4))`;

/** Wraps lines at 76 characters, as MIME does. */
const encodeBase64 = (bytes: string): string =>
  `rtrim(${replaceAll(`to_base64(${bytes})`, ".{76}", "\\0\r\n")}, chr(13) || chr(10))`;

const decodeBase64 = (text: string): string =>
  bindSql(replaceAll(text, "[^A-Za-z0-9+/=]", ""), (clean) =>
    rejectWhen(`NOT ${matchesRegex(clean, BASE64)}`, "unbase64 of text that is not base64", decodePadded(clean)),
  );

const decodeHex = (text: string): string => when(matchesRegex(text, "^[0-9a-fA-F]*$"), `unhex(${text})`);

/** Each decoder returns null for invalid input. */
const DECODERS: Partial<Record<string, (text: string) => string>> = {
  hex: decodeHex,
  utf8: (text) => `encode(${text})`,
  base64: (text) =>
    bindSql(replaceAll(text, String.raw`[\s\x0B\x1C-\x1F]`, ""), (clean) =>
      when(`${matchesRegex(clean, BASE64)} AND NOT ${matchesRegex(text, String.raw`=\s`)}`, decodePadded(clean)),
    ),
};

function compileToBinary(call: Call): Value {
  const format = call.args.length > 1 ? getLiteralString(call, 1, "the format", BINARY) : "hex";
  const decoder = DECODERS[format.toLowerCase().replace("utf-8", "utf8")];
  if (!decoder && isTryCall(call)) return nullValue(BINARY);
  if (!decoder)
    return throwAnalysisError({ message: `"${format}" is not a format.`, hint: "Choose from: hex, base64, utf-8." });
  return buildValue(BINARY, [getStringArg(call, 0)], (text) =>
    raiseOnNull(call, decoder(text), [text], buildErrorSql(`The text "{}" is not valid ${format}.`, text)),
  );
}

/** `to_char` of a binary value. */
export function formatBinary(call: Call): Value {
  const format = getLiteralString(call, 1, "the format", STRING).toLowerCase().trim();
  if (format === "utf-8") return decodeArgument(call, format);
  if (format === "hex") return castSql(STRING, `hex(${call.arg(0).sql})`);
  if (format === "base64") return castSql(STRING, encodeBase64(call.arg(0).sql));
  return throwAnalysisError({ message: `"${format}" is not a format.`, hint: "Choose from: hex, base64, utf-8." });
}

/** With more than two arguments, `decode` is a CASE expression with null-safe equality. */
function compileDecode(call: Call): Value {
  if (call.args.length === 2) return decodeArgument(call, getLiteralString(call, 1, "the character set", STRING));
  const branches = call.args.slice(1);
  if (branches.length % 2 === 0) branches.push(nullValue(STRING));
  const isSearch = (i: number): boolean => i % 2 === 0 && i < branches.length - 1;
  const buildSearch = (subject: Value): Value =>
    call.operate(
      "case",
      branches.map((value, i) => (isSearch(i) ? call.operate("<=>", [subject, value]) : value)),
    );
  return evaluateOnce(buildSearch(call.arg(0)).type, [call.arg(0)], (subject) => buildSearch(subject).sql);
}

export const BINARY_FUNCTIONS: FunctionGroup = {
  unhex: defineTyped([STRING], BINARY, decodeHex),
  base64: defineTyped([BINARY], STRING, encodeBase64),
  unbase64: defineTyped([STRING], BINARY, decodeBase64, "Fails on text that is truncated or has `=` inside."),
  "to_binary try_to_binary": withNullFolding(BINARY, defineScalar([1, 2], compileToBinary, "The format is a literal.")),
  decode: defineScalar([2, VARIADIC], compileDecode, CHARSET_NOTE),
};
