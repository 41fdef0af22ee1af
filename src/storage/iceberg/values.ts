/** Converts single values between DuckDB's text, Avro's representation and the bytes of a bound. */
import { DuckDBDateValue, DuckDBTimestampValue, type DateParts } from "@duckdb/node-api";
import type { AvroValue } from "./spec";

const MAX_BOUND_LENGTH = 16;

/** Undefined for a type that has no bounds here, and for an infinite date or time. */
export function parseValue(type: string, text: string): AvroValue | undefined {
  if (type.startsWith("decimal")) return encodeTwosComplement(BigInt(text.replace(".", "")));
  if (type.startsWith("timestamp")) return parseEpochMicroseconds(text);
  if (type === "date") return parseEpochDays(text);
  if (type === "boolean") return text === "true" || text === "1";
  if (type === "int") return Number(text);
  if (type === "long") return BigInt(text);
  return type === "string" ? text : undefined;
}

function parseDateParts(text: string): DateParts | undefined {
  const [, year, month, day, eraSuffix] = /^(\d+)-(\d\d)-(\d\d)( \(BC\))?/.exec(text) ?? [];
  if (!year) return undefined;
  return { year: eraSuffix ? 1 - Number(year) : Number(year), month: Number(month), day: Number(day) };
}

function parseEpochDays(text: string): number | undefined {
  const date = parseDateParts(text);
  return date && DuckDBDateValue.fromParts(date).days;
}

function parseEpochMicroseconds(text: string): bigint | undefined {
  const date = parseDateParts(text);
  const [, hour, minute, second, fraction = ""] = / (\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:\+00)?$/.exec(text) ?? [];
  if (!date || !hour) return undefined;
  const micros = Number(fraction.padEnd(6, "0"));
  const time = { hour: Number(hour), min: Number(minute), sec: Number(second), micros };
  return DuckDBTimestampValue.fromParts({ date, time }).micros;
}

/** Returns a value as it appears in a partition path. */
export function formatPartitionValue(value: AvroValue, logicalType: unknown): string | null {
  if (value === null) return null;
  if (logicalType === "date") return new DuckDBDateValue(Number(value)).toString();
  return Buffer.isBuffer(value) ? value.toString("hex") : String(value);
}

/** A number is encoded as an int, which is also how dates are stored. */
export function encodeBound(value: NonNullable<AvroValue>): Buffer {
  if (typeof value === "string" || Buffer.isBuffer(value)) return Buffer.from(value);
  if (typeof value === "boolean") return Buffer.of(Number(value));
  const bytes = Buffer.alloc(typeof value === "number" ? 4 : 8);
  if (typeof value === "number") bytes.writeInt32LE(value);
  else bytes.writeBigInt64LE(value);
  return bytes;
}

/** Returns the shortest big-endian two's complement of `value`. */
function encodeTwosComplement(value: bigint): Buffer {
  let bits = 8;
  while (BigInt.asIntN(bits, value) !== value) bits += 8;
  const hex = BigInt.asUintN(bits, value).toString(16);
  return Buffer.from(hex.padStart(bits / 4, "0"), "hex");
}

/** Iceberg orders text by code point, as UTF-8 does and JavaScript does not. */
export function compareValues(a: NonNullable<AvroValue>, b: NonNullable<AvroValue>): number {
  return typeof a === "string" ? Buffer.compare(encodeBound(a), encodeBound(b)) : Number(a > b) - Number(a < b);
}

export const truncateLowerBound = (text: string): string => [...text].slice(0, MAX_BOUND_LENGTH).join("");

/** Returns a short string that is not less than `text`, if there is one. */
export function truncateUpperBound(text: string): string | undefined {
  const codePoints = [...text].map((character) => character.codePointAt(0) as number);
  if (codePoints.length <= MAX_BOUND_LENGTH) return text;
  const last = codePoints.slice(0, MAX_BOUND_LENGTH).findLastIndex((point) => point !== 0xd7ff && point !== 0x10ffff);
  return last < 0 ? undefined : String.fromCodePoint(...codePoints.slice(0, last), (codePoints[last] as number) + 1);
}
