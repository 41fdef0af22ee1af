/** Spark's `conv`, which works on unsigned 64-bit numbers. */
import { wrapInteger } from "../../casts/numbers";
import type { Call } from "../../function-definition";
import { BIGINT, buildErrorSql, nullValue, STRING, castSql, type Value } from "../../values";
import { getLiteralInt, getStringArg } from "../define";
import { bindSql, matchesRegex, reduceList, mapList, when } from "../sql-builders";

const DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
const MAX_UINT64 = 2n ** 64n - 1n;
const SIGN_BIT = 2n ** 63n;

/** Parses up to the first character that is not a digit of `base`. Saturates at 2^64, which marks an overflow. */
function parseDigits(text: string, base: number): string {
  const validDigits = DIGITS.slice(0, base) + DIGITS.slice(10, base).toLowerCase();
  const digits = `string_split('0' || upper(regexp_extract(${text}, '^-?([${validDigits}]*)', 1)), '')`;
  const values = mapList(digits, (digit) => `CAST(instr('${DIGITS}', ${digit}) - 1 AS HUGEINT)`);
  return reduceList(values, (sum, digit) => `least(${sum} * ${base} + ${digit}, ${MAX_UINT64 + 1n})`);
}

/** to_base accepts only signed integers, so the last digit is formatted separately. */
function formatDigits(number: string, base: number): string {
  const toBase = (part: string): string => `to_base(CAST(${part} AS BIGINT), ${base})`;
  return bindSql(number, (n) => `ltrim(${toBase(`${n} // ${base}`)}, '0') || ${toBase(`${n} % ${base}`)}`);
}

/** A negative target base selects a signed result. Otherwise a negative number is in two's complement. */
function convertBase(text: string, from: number, to: number): string {
  return bindSql(parseDigits(text, from), (n) => {
    const [minus, high, negated] = [`starts_with(${text}, '-')`, `${n} >= ${SIGN_BIT}`, `${MAX_UINT64} - ${n} + 1`];
    const digits =
      to > 0
        ? formatDigits(when(`${minus} AND ${n} > 0`, when(high, String(MAX_UINT64), negated), n), to)
        : `${when(`${minus} OR ${high}`, "'-'", "''")} || ${formatDigits(when(high, negated, n), -to)}`;
    return when(`${n} > ${MAX_UINT64}`, buildErrorSql(`The base-${from} number "{}" overflows 64 bits.`, text), digits);
  });
}

export function compileConv(call: Call): Value {
  const [from, to] = [getLiteralInt(call, 1, "the base", STRING), getLiteralInt(call, 2, "the base", STRING)];
  if ([from, Math.abs(to)].some((base) => base < 2 || base > DIGITS.length)) return nullValue(STRING);
  const converted = bindSql(getStringArg(call, 0).sql, (text) => {
    const general = bindSql(`trim(${text}, ' ')`, (trimmed) =>
      when(`${trimmed} <> ''`, convertBase(trimmed, from, to)),
    );
    if (from !== 16 || Math.abs(to) !== 10) return general;
    // Fast path for surrogate keys, which convert a hexadecimal hash on every row.
    const number = `CAST('0x' || ${text} AS UBIGINT)`;
    const signed = to > 0 ? number : wrapInteger(`CAST(${number} AS HUGEINT)`, BIGINT).sql;
    return when(
      `strlen(${text}) <= 16 AND ${matchesRegex(text, "^[0-9a-fA-F]+$")}`,
      `CAST(${signed} AS VARCHAR)`,
      general,
    );
  });
  return castSql(STRING, converted);
}
