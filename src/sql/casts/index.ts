/** Spark's casts, in ANSI mode. Each conversion returns null for invalid input, which `cast` then turns into an error. */
import { type DataType, formatType } from "../../common/data-types";
import { throwAnalysisError, throwUnsupported } from "../errors";
import { findWiderInterval } from "../interval-types";
import { buildRaiseSql, canRaise } from "../runtime-errors";
import {
  isDatetime,
  isFloating,
  isIntegral,
  isInterval,
  isNullSafeCast,
  isNumeric,
  isSameType,
  isTimestamp,
} from "../types";
import {
  BOOLEAN,
  castSql,
  evaluateOnce,
  getStructFields,
  mapElements,
  mapEntryType,
  nullValue,
  structValue,
  type Value,
} from "../values";
import { isIsoDateLiteral, numberToTimestamp, textToDate, textToTimestamp, timestampToNumber } from "./datetimes";
import { textToBoolean, textToNumber } from "./from-text";
import { convertInterval } from "./intervals";
import { alwaysFits, numberToNumber } from "./numbers";
import { toText } from "./to-text";
import { fromVariant, toVariant } from "./variant";

const isExact = (type: DataType): boolean => isIntegral(type) || type.kind === "decimal";

/** Spark casts a variant to a struct or a map, but not the reverse. */
function isVariantCompatible(type: DataType, allowsObjects: boolean): boolean {
  if (type.kind === "array") return isVariantCompatible(type.element, allowsObjects);
  if (type.kind === "map") return allowsObjects && type.key.kind === "string" && isVariantCompatible(type.value, true);
  if (type.kind === "struct")
    return allowsObjects && type.fields.every((field) => isVariantCompatible(field.type, true));
  return !isInterval(type) && type.kind !== "void";
}

function canCast(from: DataType, to: DataType, isTry: boolean): boolean {
  if (from.kind === "void" || to.kind === "string" || isSameType(from, to)) return true;
  if (from.kind === "variant") return isVariantCompatible(to, true);
  switch (to.kind) {
    case "variant":
      return isVariantCompatible(from, false);
    case "array":
      return from.kind === "array" && canCast(from.element, to.element, isTry);
    case "map":
      return (
        from.kind === "map" &&
        (!isTry || isNullSafeCast(from.key, to.key)) &&
        canCast(from.key, to.key, isTry) &&
        canCast(from.value, to.value, isTry)
      );
    case "struct":
      if (from.kind !== "struct" || from.fields.length !== to.fields.length) return false;
      return from.fields.every((field, index) => canCast(field.type, to.fields[index]?.type ?? to, isTry));
    case "void":
      return false;
    case "binary":
      return from.kind === "string";
    case "boolean":
      return from.kind === "string" || isNumeric(from);
    case "date":
    case "timestamp_ntz":
      return from.kind === "string" || isDatetime(from);
    case "timestamp":
      return from.kind === "string" || isDatetime(from) || isNumeric(from);
    case "interval":
      return from.kind === "string" || isExact(from) || findWiderInterval(from, to) !== undefined;
    default:
      return isInterval(from) ? isExact(to) : isNumeric(from) || ["string", "boolean", "timestamp"].includes(from.kind);
  }
}

export function assertCastable(from: DataType, to: DataType, isTry: boolean): void {
  if (canCast(from, to, isTry)) return;
  const hint =
    from.kind === "date" && isNumeric(to)
      ? "Use unix_date."
      : isNumeric(from) && to.kind === "date"
        ? "Use date_from_unix_date, or to_date with a format."
        : undefined;
  throwAnalysisError({ message: `Spark cannot cast ${formatType(from)} to ${formatType(to)}.`, hint });
}

function assertSupportedLiteral({ constant }: Value, to: DataType): void {
  if (typeof constant !== "string") return;
  if (isDatetime(to) && /^\s*(epoch|now|today|tomorrow|yesterday)\b/i.test(constant)) {
    throwUnsupported(
      { feature: `'${constant}' as a ${to.kind}`, hint: "Use current_date() or current_timestamp()." },
      to,
    );
  }
  if (to.kind === "timestamp" && /^\s*T?\d\d?:\d/.test(constant)) {
    throwUnsupported({ feature: `'${constant}', a time without a date`, hint: "Put a date before it." }, to);
  }
  if (isTimestamp(to) && /:\d[\d.]*\s*(?!UTC|GMT)[A-Z][\w/+-]{2,}\s*$/.test(constant)) {
    throwUnsupported({ feature: "casting text with a named time zone", hint: `Write timestamp '${constant}'.` }, to);
  }
}

function convertText(text: Value, to: DataType): Value {
  if (to.kind === "date") return textToDate(text);
  if (isTimestamp(to)) return textToTimestamp(text, to);
  if (to.kind === "binary") return { type: to, sql: `encode(${text.sql})` };
  return to.kind === "boolean" ? textToBoolean(text) : textToNumber(text, to);
}

function convertMembers(value: Value, to: DataType, isTry: boolean): Value | undefined {
  const from = value.type;
  if (from.kind === "array" && to.kind === "array") {
    return mapElements(value, from.element, (element) => convert(element, to.element, isTry));
  }
  if (from.kind === "map" && to.kind === "map") {
    const entries = { ...value, sql: `map_entries(${value.sql})` };
    const converted = mapElements(entries, mapEntryType(from), (each) => convert(each, mapEntryType(to), isTry));
    return { type: to, sql: `map_from_entries(${converted.sql})` };
  }
  if (to.kind !== "struct") return undefined;
  // DuckDB would match the fields by name; Spark does by position.
  return evaluateOnce(to, [value], (struct) => {
    const members = getStructFields(struct);
    const fields = to.fields.map(({ name, type }, i) => ({ name, value: convert(members[i] ?? struct, type, isTry) }));
    return `CASE WHEN ${struct.sql} IS NOT NULL THEN ${structValue(fields).sql} END`;
  });
}

/** Returns null where Spark's cast fails. */
function convertScalar(value: Value, to: DataType): Value {
  const from = value.type;
  if (isInterval(from) || isInterval(to)) return convertInterval(value, to);
  if (from.kind === "string") return convertText(value, to);
  if (isDatetime(from) && isDatetime(to)) return castSql(to, value.sql);
  if (to.kind === "boolean") return { type: BOOLEAN, sql: `(${value.sql} <> 0)` };
  if (from.kind === "timestamp") return timestampToNumber(value, to);
  return to.kind === "timestamp" ? numberToTimestamp(value) : numberToNumber(value, to);
}

function canFail(value: Value, to: DataType): boolean {
  const from = value.type;
  if (from.kind === "string") return to.kind !== "binary" && !(isDatetime(to) && isIsoDateLiteral(value));
  if (isInterval(from) || isInterval(to)) return !(isInterval(from) && isInterval(to));
  if (isNumeric(to)) return !alwaysFits(value, to);
  return isFloating(from) && to.kind === "timestamp";
}

function convertOrRaise(value: Value, to: DataType): Value {
  const from = value.type;
  const message =
    from.kind === "string"
      ? `The string '{}' is not a valid ${formatType(to)}.`
      : `The ${formatType(from)} value {} is out of range for ${formatType(to)}.`;
  return evaluateOnce(to, [value], (input) => {
    // Spark casts NaN and infinity to a null decimal, with no error.
    const isValue = isFloating(from) && to.kind === "decimal" ? `isfinite(${input.sql})` : `${input.sql} IS NOT NULL`;
    const error = buildRaiseSql(message, [isInterval(from) ? toText(input).sql : input.sql], "try_cast");
    return `CASE WHEN ${isValue} THEN coalesce(${convertScalar(input, to).sql}, ${error}) END`;
  });
}

function convert(value: Value, to: DataType, isTry: boolean): Value {
  if (isSameType(value.type, to)) return value;
  if (value.constant === null) return nullValue(to);
  // raise_error and assert_true have this type, and must still run.
  if (value.type.kind === "void") return castSql(to, canRaise(value.sql) ? value.sql : "NULL");
  if (value.type.kind === "variant") return fromVariant(value.sql, to, isTry, tryCast);
  if (to.kind === "variant") return toVariant(value, cast);
  if (to.kind === "string") return { ...toText(value), type: to };
  assertSupportedLiteral(value, to);
  const members = convertMembers(value, to, isTry);
  return members ?? (isTry || !canFail(value, to) ? convertScalar(value, to) : convertOrRaise(value, to));
}

/** Spark's `cast`, which raises an error for a value that is malformed or out of range. */
export function cast(value: Value, to: DataType, isTry = false): Value {
  assertCastable(value.type, to, isTry);
  return convert(value, to, isTry);
}

/** Spark's `try_cast`: null where `cast` raises an error. */
export const tryCast = (value: Value, to: DataType): Value => cast(value, to, true);
