/** Spark's rules for finding one type for several values, in ANSI mode. */
import { type DataType, formatType, MAX_DECIMAL_PRECISION } from "../common/data-types";
import { type IntervalType, findWiderInterval } from "./interval-types";
import { arrayType, BIGINT, decimalType, DOUBLE, TIMESTAMP, VOID } from "./values";

export type DecimalType = DataType & { kind: "decimal" };

const INTEGRALS: Partial<Record<DataType["kind"], { bits: number; digits: number }>> = {
  tinyint: { bits: 8, digits: 3 },
  smallint: { bits: 16, digits: 5 },
  int: { bits: 32, digits: 10 },
  bigint: { bits: 64, digits: 20 },
};

export const isIntegral = (type: DataType): boolean => type.kind in INTEGRALS;
export const isFloating = ({ kind }: DataType): boolean => kind === "float" || kind === "double";
export const isNumeric = (type: DataType): boolean => type.kind === "decimal" || isIntegral(type) || isFloating(type);
export const isTimestamp = ({ kind }: DataType): boolean => kind === "timestamp" || kind === "timestamp_ntz";
export const isDatetime = (type: DataType): boolean => type.kind === "date" || isTimestamp(type);
export const isInterval = (type: DataType): type is IntervalType => type.kind === "interval";
export const isNested = ({ kind }: DataType): boolean => kind === "array" || kind === "map" || kind === "struct";
export const isSameType = (a: DataType, b: DataType): boolean => formatType(a) === formatType(b);

const formatWithoutNames = (type: DataType): string => formatType(type).replace(/(?<=[<,])[^<>,:]+:/g, "");

/** The same but for the names of fields. */
export const isSameTypeIgnoringNames = (a: DataType, b: DataType): boolean =>
  formatWithoutNames(a) === formatWithoutNames(b);

/** The width of an integral type; 0 for any other. */
export const getBitWidth = (type: DataType): number => INTEGRALS[type.kind]?.bits ?? 0;

/** Returns the decimal type to which Spark converts the numeric `type`. */
export function toDecimalType(type: DataType): DecimalType {
  if (type.kind === "decimal") return type;
  if (type.kind === "float") return decimalType(14, 7);
  if (type.kind === "double") return decimalType(30, 15);
  const digits = INTEGRALS[type.kind]?.digits;
  return digits ? decimalType(digits, 0) : decimalType(MAX_DECIMAL_PRECISION, 18);
}

function findWiderNumber(a: DataType, b: DataType): DataType {
  if (isFloating(a) || isFloating(b)) return DOUBLE;
  if (isIntegral(a) && isIntegral(b)) return getBitWidth(a) > getBitWidth(b) ? a : b;
  const [x, y] = [toDecimalType(a), toDecimalType(b)];
  const integerDigits = Math.max(x.precision - x.scale, y.precision - y.scale);
  // Past 38 digits, Spark keeps the integer part and rounds the fraction.
  const scale = Math.min(Math.max(x.scale, y.scale), MAX_DECIMAL_PRECISION - integerDigits);
  return decimalType(integerDigits + scale, scale);
}

/** Returns true if Spark assumes that the cast never returns null, which a map's key needs. */
export function isNullSafeCast(from: DataType, to: DataType): boolean {
  if (isSameType(from, to) || from.kind === "void" || to.kind === "string") return true;
  if (from.kind === "string") return to.kind === "binary";
  if (from.kind === "date") return to.kind === "timestamp";
  if (to.kind !== "decimal") return isIntegral(from) || !isIntegral(to);
  const { precision, scale } = toDecimalType(from);
  return !isFloating(from) && precision - scale <= to.precision - to.scale;
}

function findWiderNested(a: DataType, b: DataType, promotesStrings: boolean): DataType | undefined {
  const widen = (x: DataType, y: DataType): DataType | undefined => findWiderType(x, y, promotesStrings);
  if (a.kind === "array" && b.kind === "array") {
    const element = widen(a.element, b.element);
    return element && arrayType(element);
  }
  if (a.kind === "map" && b.kind === "map") {
    const [key, value] = [widen(a.key, b.key), widen(a.value, b.value)];
    return key && value && [a, b].every((map) => isNullSafeCast(map.key, key))
      ? { kind: "map", key, value }
      : undefined;
  }
  if (a.kind !== "struct" || b.kind !== "struct" || a.fields.length !== b.fields.length) return undefined;
  const fields = a.fields.flatMap(({ name, type }, index) => {
    const other = b.fields[index];
    const wider = other?.name.toLowerCase() === name.toLowerCase() && widen(type, other.type);
    return wider ? [{ name, type: wider }] : [];
  });
  return fields.length === a.fields.length ? { kind: "struct", fields } : undefined;
}

/** The type of both operands when a string meets `other`. */
function promoteString(other: DataType): DataType | undefined {
  if (isNumeric(other)) return isIntegral(other) ? BIGINT : DOUBLE;
  return isNested(other) || isInterval(other) ? undefined : other;
}

/** Returns the type that holds both. With `promotesStrings`, a string is cast to the family of the other type. */
export function findWiderType(a: DataType, b: DataType, promotesStrings = true): DataType | undefined {
  if (b.kind === "void" || isSameType(a, b)) return a;
  if (a.kind === "void") return b;
  if (isNumeric(a) && isNumeric(b)) return findWiderNumber(a, b);
  if (isDatetime(a) && isDatetime(b)) return a.kind === "date" ? b : b.kind === "date" ? a : TIMESTAMP;
  if (isInterval(a) && isInterval(b)) return findWiderInterval(a, b);
  if (a.kind !== "string" && b.kind !== "string") return findWiderNested(a, b, promotesStrings);
  // Two strings differ only in their collations.
  return promotesStrings && a.kind !== b.kind ? promoteString(a.kind === "string" ? b : a) : undefined;
}

/** Returns the type that holds all of `types`, as for CASE, coalesce and array. Spark widens from the left. */
export const findCommonType = (types: readonly DataType[], promotesStrings = true): DataType | undefined =>
  types.reduce<DataType | undefined>((a, b) => a && findWiderType(a, b, promotesStrings), VOID);
