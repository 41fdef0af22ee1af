/** Encodes and decodes strings. As in Spark, malformed input is an error. A DuckDB string is always valid UTF-8. */
import { coerce } from "../../coercion";
import { throwAnalysisError } from "../../errors";
import type { Call } from "../../function-definition";
import { BINARY, BOOLEAN, buildErrorSql, STRING, type Value } from "../../values";
import { buildValue, defineScalar, type FunctionGroup, getLiteralString, getStringArg, raiseOnNull } from "../define";
import { bindSql, joinList, mapList, matchesRegex, propagateNull, replaceAll, reuseSql, when } from "../sql-builders";

/** Both directions return null for input that is null or invalid. */
interface Codec {
  encode(text: string): string;
  decode(bytes: string): string;
}

const parseHex = (digits: string): string => `CAST('0x' || ${digits} AS INTEGER)`;

/** Concatenates the results of `convert` for the matches of `tokenRegex`, unless `text` has other characters. */
const convertTokens = (text: string, tokenRegex: string, convert: (token: string) => string): string =>
  reuseSql([text], (sql) =>
    when(
      matchesRegex(sql, `^(?:${tokenRegex})*$`),
      joinList(mapList(`regexp_extract_all(${sql}, '${tokenRegex}')`, convert)),
    ),
  );

/** A codec that writes each code point as `digitCount` hexadecimal digits. */
const createFixedWidthCodec = (digitCount: number, characterRegex: string, hexRegex: string): Codec => ({
  encode: (text) => `unhex(${convertTokens(text, characterRegex, (c) => `printf('%0${digitCount}X', unicode(${c}))`)})`,
  decode: (bytes) => convertTokens(`hex(${bytes})`, hexRegex, (digits) => `chr(${parseHex(digits)})`),
});

const NON_SURROGATE = "[^D]...|D[0-7]..";
const UTF_32 = createFixedWidthCodec(8, "(?s:.)", `0000(?:${NON_SURROGATE})|000[^0]....|0010....`);

const UTF_16BE: Codec = {
  encode(text) {
    const encodeCharacter = (character: string): string => {
      const code = `unicode(${character})`;
      const pair = `printf('%04X%04X', ${0xd800 - 0x40} + ${code} // 1024, ${0xdc00} + ${code} % 1024)`;
      return when(`${code} > 65535`, pair, `printf('%04X', ${code})`);
    };
    return `unhex(${convertTokens(text, "(?s:.)", encodeCharacter)})`;
  },
  decode: (bytes) =>
    convertTokens(`hex(${bytes})`, `${NON_SURROGATE}|D[89AB]..D[C-F]..`, (digits) => {
      const [high, low] = [parseHex(`${digits}[:4]`), parseHex(`right(${digits}, 4)`)];
      return `chr(${when(`strlen(${digits}) = 4`, high, `(${high} - ${0xd800 - 0x40}) * 1024 + ${low} - ${0xdc00}`)})`;
    }),
};

const reverseUnits = (bytes: string, unitBytes: 2 | 4): string =>
  `unhex(${replaceAll(`hex(${bytes})`, "(..)".repeat(unitBytes), "\\4\\3\\2\\1".slice(-2 * unitBytes))})`;

/** Decodes by the byte order mark, or as big-endian if there is none. */
function decodeWithBom(bytes: string, unitBytes: 2 | 4, bigEndian: Codec): string {
  const isLittleEndian = `starts_with(hex(${bytes}), '${"FFFE".padEnd(2 * unitBytes, "0")}')`;
  const text = bigEndian.decode(when(isLittleEndian, reverseUnits(bytes, unitBytes), bytes));
  return `regexp_replace(${text}, '^\\x{FEFF}', '')`;
}

/** The bytes are bound first, so that try() catches no error of the argument. */
const UTF_8: Codec = {
  encode: (text) => `encode(${text})`,
  decode: (bytes) => bindSql(bytes, (bound) => `try(decode(${bound}))`),
};

const CODECS: ReadonlyMap<string, Codec> = new Map(
  Object.entries({
    "iso-8859-1": createFixedWidthCodec(2, String.raw`[\x00-\xFF]`, ".."),
    "us-ascii": createFixedWidthCodec(2, String.raw`[\x00-\x7F]`, "[0-7]."),
    "utf-8": UTF_8,
    "utf-16": {
      encode: (text) => UTF_16BE.encode(when(`${text} <> ''`, `chr(${0xfeff}) || ${text}`, text)),
      decode: (bytes) => decodeWithBom(bytes, 2, UTF_16BE),
    },
    "utf-16be": UTF_16BE,
    "utf-16le": {
      encode: (text) => reverseUnits(UTF_16BE.encode(text), 2),
      decode: (bytes) => UTF_16BE.decode(reverseUnits(bytes, 2)),
    },
    "utf-32": { encode: UTF_32.encode, decode: (bytes) => decodeWithBom(bytes, 4, UTF_32) },
  } satisfies Record<string, Codec>),
);

function getCodec(charset: string): Codec {
  const hint = `Choose from: ${[...CODECS.keys()].join(", ")}.`;
  return (
    CODECS.get(charset.toLowerCase()) ?? throwAnalysisError({ message: `"${charset}" is not a character set.`, hint })
  );
}

/** Decodes the first argument of `call`. */
export function decodeArgument(call: Call, charset: string): Value {
  const codec = getCodec(charset);
  return buildValue(STRING, [coerce(call.arg(0), BINARY)], (bytes) => {
    const error = buildErrorSql(`The bytes {} are not valid ${charset.toUpperCase()}.`, `hex(${bytes})`);
    return raiseOnNull(call, codec.decode(bytes), [bytes], error);
  });
}

function compileEncode(call: Call): Value {
  const charset = getLiteralString(call, 1, "the character set", BINARY);
  const codec = getCodec(charset);
  return buildValue(BINARY, [getStringArg(call, 0)], (text) => {
    if (codec === UTF_8) return codec.encode(text);
    const error = buildErrorSql(`The text "{}" cannot be encoded in ${charset.toUpperCase()}.`, text);
    return raiseOnNull(call, codec.encode(text), [text], error);
  });
}

const compileValidateUtf8 = (call: Call): Value =>
  call.arg(0).type.kind === "binary" ? decodeArgument(call, "utf-8") : getStringArg(call, 0);

const compileIsValidUtf8 = (call: Call): Value =>
  buildValue(BOOLEAN, [coerce(call.arg(0), STRING, BINARY)], (sql) =>
    propagateNull([sql], call.arg(0).type.kind === "binary" ? `${UTF_8.decode(sql)} IS NOT NULL` : "true"),
  );

export const CHARSET_NOTE = "The character set is a literal.";

export const CHARSETS: FunctionGroup = {
  encode: defineScalar(2, compileEncode, CHARSET_NOTE),
  "validate_utf8 try_validate_utf8": defineScalar(1, compileValidateUtf8),
  is_valid_utf8: defineScalar(1, compileIsValidUtf8),
};
