import { type DataType, MAX_DECIMAL_PRECISION } from "../../common/data-types";
import { throwAnalysisError } from "../errors";
import { getBitWidth } from "../types";
import {
  BIGINT,
  BINARY,
  BOOLEAN,
  DATE,
  decimalType,
  DOUBLE,
  INT,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  VOID,
} from "../values";
import { createCall } from "./calls";
import { parseInterval } from "./intervals";
import type { TokenStream } from "./tokens";
import type { Expression, Literal } from "./ast";

export const createStringLiteral = (text: string, pos: number): Expression => ({
  kind: "literal",
  pos,
  type: STRING,
  text,
});
export const createNullLiteral = (pos: number): Expression => ({ kind: "literal", pos, type: VOID, text: null });

/** `\%` and `\_` keep their backslash, for LIKE. */
const ESCAPES: Record<string, string> = {
  0: "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  "%": "\\%",
  _: "\\_",
};

function unescapeString(token: string): string {
  if (/^r/i.test(token)) return token.slice(2, -1);
  return token
    .slice(1, -1)
    .replace(/\\(u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|[01][0-7]{2}|.)/gs, (_, code: string) => {
      if (code.length === 1) return ESCAPES[code] ?? code;
      return String.fromCodePoint(code.length === 3 ? parseInt(code, 8) : parseInt(code.slice(1), 16));
    });
}

/** Joins adjacent literals. A doubled quote is two tokens, because `canonicalText` must keep them apart. */
export function parseString(tokens: TokenStream): string {
  if (tokens.peek().kind !== "string") tokens.throwExpected("text in quotes");
  let text = unescapeString(tokens.next().text);
  while (tokens.peek().kind === "string") {
    const [previous, token] = [tokens.peek(-1), tokens.next()];
    const quote = token.text.charAt(0);
    const isDoubledQuote =
      previous.end === token.pos && quote !== "r" && quote !== "R" && previous.text.startsWith(quote);
    text += (isDoubledQuote ? quote : "") + unescapeString(token.text);
  }
  return text;
}

function parseDecimalLiteral(source: string, pos: number): Literal {
  const [, sign = "", whole = "", fraction = "", exponent = "0"] = /^(-?)(\d*)\.?(\d*)(?:e(.+))?$/.exec(source) ?? [];
  const shift = Number(exponent) - fraction.length;
  const significant = (whole + fraction).replace(/^0+(?=.)/, "");
  const scale = Math.max(-shift, 0);
  const precision = Math.max(significant.length + Math.max(shift, 0), scale);
  if (precision > MAX_DECIMAL_PRECISION)
    throwAnalysisError(`A decimal has at most ${MAX_DECIMAL_PRECISION} digits.`, pos);
  const digits = (significant + "0".repeat(Math.max(shift, 0))).padStart(scale + 1, "0");
  const text = sign + (scale ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits);
  return { type: decimalType(precision, scale), text };
}

const SUFFIXES: Record<string, DataType> = {
  y: { kind: "tinyint" },
  s: { kind: "smallint" },
  l: BIGINT,
  f: { kind: "float" },
  d: DOUBLE,
};

function isInRange(text: string, type: DataType): boolean {
  if (type.kind === "double") return Number.isFinite(Number(text));
  if (type.kind === "float") return Number.isFinite(Math.fround(Number(text)));
  return /^-?\d+$/.test(text) && BigInt.asIntN(getBitWidth(type), BigInt(text)) === BigInt(text);
}

function parseNumberLiteral(source: string, pos: number): Literal {
  const [, text = "", suffix = ""] = /^(.*?)(bd|[lsydf])?$/.exec(source.toLowerCase()) ?? [];
  if (suffix === "bd") return parseDecimalLiteral(text, pos);
  const type =
    SUFFIXES[suffix] ?? (text.includes("e") ? DOUBLE : [INT, BIGINT].find((whole) => isInRange(text, whole)));
  if (!type) return parseDecimalLiteral(text, pos);
  return isInRange(text, type)
    ? { type, text }
    : throwAnalysisError(`${source} does not fit the type ${type.kind}.`, pos);
}

const DATE_TEXT = /^([+-]?\d{4,7})(?:-(\d\d?)(?:-(\d\d?)(?:[ T](.*))?)?)?$/s;
const TIME_TEXT = /^(\d\d?)(?::(\d\d?)(?::(\d\d?)(\.\d*)?(\s*[A-Z+-].*)?)?)?$/;

/** Days from today. */
const NAMED_DAYS: Partial<Record<string, number>> = { yesterday: -1, today: 0, tomorrow: 1 };

function parseSpecialDatetime(type: DataType, name: string, pos: number): Expression | undefined {
  const days = NAMED_DAYS[name];
  const castToType = (moment: Expression): Expression => ({
    kind: "cast",
    pos,
    type,
    isTry: false,
    operands: [moment],
  });
  if (name === "epoch") return parseDatetimeLiteral(type, "1970-01-01", pos);
  if (name === "now") return castToType(createCall("now", pos, []));
  const offset: Expression = { kind: "literal", pos, type: INT, text: String(days) };
  return days === undefined
    ? undefined
    : castToType(createCall("date_add", pos, [createCall("current_date", pos, []), offset]));
}

function parseDatetimeLiteral(type: DataType, source: string, pos: number): Expression {
  const throwInvalid = (): never =>
    throwAnalysisError(
      { message: `'${source}' is not a ${type.kind}.`, hint: "Write yyyy-MM-dd, then any HH:mm:ss." },
      pos,
    );
  const unsupported: Expression = {
    kind: "unsupported",
    pos,
    feature: `the ${type.kind} literal '${source}'`,
    hint: "Start it with yyyy-MM-dd, and write any time zone as an offset.",
    operands: [],
  };
  const [, year, month = "1", day = "1", timeText] = DATE_TEXT.exec(source.trim()) ?? [];
  if (!year) {
    const isSpecialForm = /^\s*((epoch|today|tomorrow|yesterday)\s+\S|T?\d\d?:)/i.test(source);
    return (
      parseSpecialDatetime(type, source.trim().toLowerCase(), pos) ?? (isSpecialForm ? unsupported : throwInvalid())
    );
  }
  const [, hour = "0", minute = "0", second = "0", fraction = "", zone] =
    TIME_TEXT.exec(type === DATE ? "0" : timeText || "0") ?? throwInvalid();
  const padToTwoDigits = (...parts: string[]): string[] => parts.map((part) => part.padStart(2, "0"));
  const [monthAndDay, time] = [padToTwoDigits(month, day).join("-"), padToTwoDigits(hour, minute, second).join(":")];
  // The calendar repeats every 400 years.
  const equivalentDate = `${2000 + (Number(year) % 400)}-${monthAndDay}`;
  if (!new Date(`${equivalentDate}T${time}Z`).toJSON()?.startsWith(equivalentDate)) throwInvalid();
  if (Math.abs(Number(year)) > (type === DATE ? 5_800_000 : 290_000)) return unsupported;
  const region = /^\s*([A-Z][a-z]+\/.*|(?!UTC|GMT)[A-Z]{3})$/.exec(zone ?? "")?.[1];
  if (region) {
    const local = parseDatetimeLiteral(type, source.trim().slice(0, -region.length), pos);
    return type === TIMESTAMP ? createCall("to_utc_timestamp", pos, [local, createStringLiteral(region, pos)]) : local;
  }
  if (zone || year.length > 4)
    return { kind: "cast", pos, type, isTry: false, operands: [createStringLiteral(source, pos)] };
  const rest = type === DATE ? "" : ` ${time}${fraction.slice(0, 7).replace(/\.$/, "")}`;
  return { kind: "literal", pos, type, text: `${year}-${monthAndDay}${rest}` };
}

function parseTimeLiteral(source: string, pos: number): Expression {
  const match = /^T?([01]?\d|2[0-3]):([0-5]?\d)(?::([0-5]?\d)(?:\.(\d*))?)?$/.exec(source.trim());
  if (!match)
    return { kind: "unsupported", pos, feature: `the time literal '${source}'`, hint: "Write HH:mm:ss.", operands: [] };
  const [, hour, minute, second = "0", fraction = ""] = match;
  const seconds = Number(hour) * 3600 + Number(minute) * 60 + Number(second);
  return { kind: "time", pos, micros: seconds * 1e6 + Number(fraction.padEnd(6, "0").slice(0, 6)) };
}

const DATETIMES = { date: DATE, timestamp: TIMESTAMP, timestamp_ltz: TIMESTAMP, timestamp_ntz: TIMESTAMP_NTZ };

function parseTypedLiteral(tokens: TokenStream): Expression | undefined {
  const { pos } = tokens;
  if (tokens.accept("time")) return parseTimeLiteral(parseString(tokens), pos);
  const prefix = tokens.acceptOneOf("date", "timestamp", "timestamp_ltz", "timestamp_ntz", "x");
  if (!prefix) return undefined;
  const text = parseString(tokens);
  if (prefix !== "x") return parseDatetimeLiteral(DATETIMES[prefix], text, pos);
  if (!/^[\da-f]*$/i.test(text)) throwAnalysisError(`'${text}' is not hexadecimal.`, pos);
  return { kind: "literal", pos, type: BINARY, text: text.length % 2 ? `0${text}` : text };
}

/** Parses a literal, if one comes next. */
export function parseLiteral(tokens: TokenStream): Expression | undefined {
  const { pos, kind, key } = tokens.peek();
  if (kind === "string") return createStringLiteral(parseString(tokens), pos);
  if (kind === "number" || (key === "-" && tokens.peek(1).kind === "number")) {
    return { kind: "literal", pos, ...parseNumberLiteral((tokens.accept("-") ? "-" : "") + tokens.next().text, pos) };
  }
  if (tokens.accept("null")) return createNullLiteral(pos);
  if (tokens.acceptOneOf("true", "false")) return { kind: "literal", pos, type: BOOLEAN, text: key };
  if (key === "interval") return parseInterval(tokens);
  return tokens.peek(1).kind === "string" ? parseTypedLiteral(tokens) : undefined;
}
