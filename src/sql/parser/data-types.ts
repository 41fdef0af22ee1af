import { type DataType, type Field, parseType } from "../../common/data-types";
import { isLakeError } from "../../common/errors";
import { normalizeCollationName } from "../collations/names";
import { UNIT_SIZES } from "../interval-types";
import { throwAnalysisError, withSqlOffset } from "../errors";
import { arrayType, STRING, TIMESTAMP, TIMESTAMP_NTZ, VARIANT, VOID } from "../values";
import { parseIntervalType } from "./intervals";
import { parseString } from "./literals";
import type { TokenStream } from "./tokens";
import { getLowerCaseText, joinIdentifiers } from "./ast";

function parseSimpleType(text: string, pos: number): DataType {
  if (/^(var)?char(acter)?\(\d+\)$/.test(text)) return STRING;
  if (/^((var)?char(acter)?|text)$/.test(text))
    throwAnalysisError({ message: `Spark has no type "${text}".`, hint: "Write string." }, pos);
  if (text === "timestamp_ltz") return TIMESTAMP;
  if (text === "timestamp_ntz") return TIMESTAMP_NTZ;
  if (text === "void") return VOID;
  try {
    return parseType(text);
  } catch (error) {
    if (isLakeError(error)) throwAnalysisError(error.message, pos);
    throw error;
  }
}

export interface UnsupportedSyntax {
  feature: string;
  hint: string;
}

/** Parses the possibly qualified name after COLLATE. */
export const parseCollationName = (tokens: TokenStream): string =>
  joinIdentifiers(tokens.parseList(() => tokens.parseIdentifier("a collation"), "."));

/** Parses the type of a cast. A type that the compiler lacks is reported to `onUnsupported`. */
export function parseDataType(tokens: TokenStream, onUnsupported: (syntax: UnsupportedSyntax) => void): DataType {
  const type = (): DataType => parseDataType(tokens, onUnsupported);
  const expectClosingBracket = (inside: DataType): DataType => {
    tokens.expect(">");
    return inside;
  };
  const parseField = (): Field => {
    const name = tokens.parseIdentifier().text;
    tokens.accept(":");
    const fieldType = type();
    tokens.accept("not", "null");
    if (tokens.accept("comment")) parseString(tokens);
    return { name, type: fieldType };
  };

  if (tokens.accept("array", "<")) return expectClosingBracket(arrayType(type()));
  if (tokens.accept("struct", "<"))
    return expectClosingBracket({ kind: "struct", fields: tokens.parseList(parseField) });
  if (tokens.accept("map", "<")) {
    const key = type();
    tokens.expect(",");
    return expectClosingBracket({ kind: "map", key, value: type() });
  }
  const name = tokens.parseIdentifier("a type");
  const word = getLowerCaseText(name);
  if (word === "interval") {
    if (tokens.peek().key in UNIT_SIZES) return parseIntervalType(tokens);
    onUnsupported({
      feature: "the type interval without units",
      hint: "Write interval day to second, or interval year to month.",
    });
    return VOID;
  }
  if (word === "variant") return VARIANT;
  const sizes = tokens.isAt("(")
    ? `(${tokens.parseParenthesized(() => tokens.parseList(() => tokens.next().text)).join()})`
    : "";
  if (word === "string" && tokens.accept("collate")) {
    const collation = withSqlOffset(tokens.pos, () =>
      normalizeCollationName(parseCollationName(tokens), onUnsupported),
    );
    return collation ? { kind: "string", collation } : STRING;
  }
  return parseSimpleType(word + sizes, name.pos);
}
