import { formatType, type IntervalUnit } from "../../common/data-types";
import { suggestName } from "../../common/suggestions";
import {
  isYearMonthUnit,
  INTERVAL_UNITS,
  intervalType,
  type IntervalType,
  TRAILING_UNITS,
  findSpanningInterval,
  UNIT_SIZES,
  getIntervalUnits,
} from "../interval-types";
import { throwAnalysisError } from "../errors";
import { parseString } from "./literals";
import type { TokenStream } from "./tokens";
import type { Expression } from "./ast";

const UNITS = new Map<string, { unit: IntervalUnit; size: bigint }>([
  ...INTERVAL_UNITS.map((unit) => [unit, { unit, size: UNIT_SIZES[unit] }] as const),
  ["week", { unit: "day", size: 7n * UNIT_SIZES.day }],
  ["millisecond", { unit: "second", size: 1000n }],
  ["microsecond", { unit: "second", size: 1n }],
]);

const toSingular = (word: string): string => word.toLowerCase().replace(/s$/, "");

const parseMicroseconds = (fraction = ""): bigint => BigInt(fraction.padEnd(6, "0").slice(0, 6));

function createIntervalLiteral(type: IntervalType, amount: bigint, pos: number): Expression {
  const fits = BigInt.asIntN(isYearMonthUnit(type.to) ? 32 : 64, amount) === amount;
  return fits
    ? { kind: "literal", pos, type, text: String(amount) }
    : throwAnalysisError("This interval is too long.", pos);
}

function parseTerm(count: string, word: string, pos: number): { unit: IntervalUnit; amount: bigint } {
  const { unit, size } =
    UNITS.get(toSingular(word)) ??
    throwAnalysisError({ message: `"${word}" is not a unit of time.`, hint: suggestName(word, UNITS.keys()) }, pos);
  const [, sign, whole = "", fraction] = /^([+-]?)\s*(\d+)(?:\.(\d{0,9}))?$/.exec(count.trim()) ?? [];
  if (!whole || (fraction && toSingular(word) !== "second"))
    throwAnalysisError(`"${count}" is not a whole number of ${word}.`, pos);
  const amount = BigInt(whole) * size + parseMicroseconds(fraction);
  return { unit, amount: sign === "-" ? -amount : amount };
}

function sumTerms(words: string[], pos: number): Expression {
  const terms = words.flatMap((count, i) => (i % 2 ? [] : [parseTerm(count, words[i + 1] ?? "", pos)]));
  const type =
    findSpanningInterval(terms.map(({ unit }) => unit)) ??
    throwAnalysisError(
      { message: "An interval cannot mix years or months with smaller units.", hint: "Add two intervals in turn." },
      pos,
    );
  return createIntervalLiteral(
    type,
    terms.reduce((total, { amount }) => total + amount, 0n),
    pos,
  );
}

/** Parses `day` or `day to second`. */
export function parseIntervalType(tokens: TokenStream): IntervalType {
  const { pos } = tokens;
  const from = tokens.expectOneOf(...INTERVAL_UNITS);
  if (!tokens.accept("to")) return intervalType(from);
  const to = tokens.expectOneOf(...INTERVAL_UNITS);
  const type = findSpanningInterval([from, to]);
  return type?.from === from && from !== to
    ? type
    : throwAnalysisError(`Spark has no interval from ${from} to ${to}.`, pos);
}

/** The months or microseconds in text such as `1 02:03:04.5`, where it has the form of that type. */
export function parseIntervalText(text: string, type: IntervalType): bigint | undefined {
  const units = getIntervalUnits(type);
  const trailingPatterns = units.slice(1).map((unit) => `${TRAILING_UNITS[unit]?.mark}(\\d\\d?)`);
  const pattern = `^([+-]?)(\\d+)${trailingPatterns.join("")}${type.to === "second" ? "(?:\\.(\\d{1,9}))?" : ""}$`;
  const [, sign, ...counts] = new RegExp(pattern).exec(text.trim()) ?? [];
  const inRange = units.every(
    (unit, i) => Number(counts[i]) < (i === 0 ? Infinity : Number(TRAILING_UNITS[unit]?.limit)),
  );
  if (!inRange) return undefined;
  const whole = units.reduce((total, unit, i) => total + BigInt(counts[i] ?? 0) * UNIT_SIZES[unit], 0n);
  return (whole + parseMicroseconds(counts[units.length])) * (sign === "-" ? -1n : 1n);
}

function parseRange(tokens: TokenStream, pos: number): Expression {
  const sign = tokens.acceptOneOf("+", "-") === "-" ? "-" : "";
  const text = (sign + parseString(tokens)).replace(/^--/, "").replace(/^-\+/, "-");
  const type = parseIntervalType(tokens);
  const example = getIntervalUnits(type).map((unit, i) => (i === 0 ? "1" : `${TRAILING_UNITS[unit]?.mark}02`));
  const amount =
    parseIntervalText(text, type) ??
    throwAnalysisError(`'${text}' is not an ${formatType(type)}, such as '${example.join("")}'.`, pos);
  return createIntervalLiteral(type, amount, pos);
}

/** How many tokens make up the count that starts `ahead` tokens on, where a unit follows it. */
function getCountTokenLength(tokens: TokenStream, ahead: number): number {
  const signed = Number(["+", "-"].includes(tokens.peek(ahead).key));
  const isCount = ["number", "string"].includes(tokens.peek(ahead + signed).kind);
  return isCount && UNITS.has(toSingular(tokens.peek(ahead + signed + 1).key)) ? signed + 1 : 0;
}

/**
 * Parses `interval 1 day 2 hours`, `interval '1 day 2 hours'` or `interval '1 02' day to hour`. Returns undefined for a
 * column named `interval`.
 */
export function parseInterval(tokens: TokenStream): Expression | undefined {
  const { pos } = tokens;
  const length = getCountTokenLength(tokens, 1);
  if (!length && tokens.peek(1).kind === "number") parseTerm(tokens.peek(1).text, tokens.peek(2).text, pos);
  if (!length && tokens.peek(1).kind !== "string") return undefined;
  tokens.next();
  if (!length)
    return sumTerms(
      parseString(tokens)
        .replace(/^\s*interval\s/i, "")
        .match(/(?:[+-]\s*)?\S+/g) ?? [""],
      pos,
    );
  if (tokens.peek(length + 1).key === "to") return parseRange(tokens, pos);
  const words: string[] = [];
  while (getCountTokenLength(tokens, 0)) {
    const negated = tokens.acceptOneOf("+", "-") === "-";
    const count = tokens.peek().kind === "string" ? parseString(tokens) : tokens.next().text;
    words.push(negated ? `-${count}`.replace("--", "") : count, tokens.next().key);
  }
  return sumTerms(words, pos);
}
