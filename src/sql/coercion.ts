/** Spark's implicit casts, in ANSI mode. */
import { containsKind, type DataType, formatType } from "../common/data-types";
import { unifyCollations } from "./collations/precedence";
import { cast } from "./casts";
import { findWiderInterval } from "./interval-types";
import { throwAnalysisError, throwUnsupported } from "./errors";
import { findCommonType, isDatetime, isNested, isNumeric, isSameType } from "./types";
import { type Constant, DOUBLE, type Value } from "./values";

export const formatTypes = (values: readonly { type: DataType }[]): string =>
  [...new Set(values.map(({ type }) => formatType(type)))].join(" and ");

/** Spark's rule for assigning a value to a column. */
function isAssignable(from: DataType, to: DataType): boolean {
  if (from.kind === "void" || isSameType(from, to)) return true;
  if (from.kind === "array" && to.kind === "array") return isAssignable(from.element, to.element);
  if (to.kind === "string") return !isNested(from);
  if (findWiderInterval(from, to)) return true;
  return (isNumeric(from) && isNumeric(to)) || (isDatetime(from) && isDatetime(to));
}

const castsImplicitly = (from: DataType, to: DataType): boolean =>
  isAssignable(from, to) || (from.kind === "string" && !isNested(to) && to.kind !== "void");

/** The value as the first of `types` that it has or, failing that, that Spark casts it to implicitly. */
export function coerce(value: Value, ...types: DataType[]): Value {
  if (types.some((type) => isSameType(type, value.type))) return value;
  const target = types.find((type) => castsImplicitly(value.type, type));
  return target ? cast(value, target) : throwTypeMismatch(value, types.map(formatType).join(" or "));
}

/** Any number stays as it is; a string or a null becomes a double. */
export function coerceToNumber(value: Value): Value {
  if (isNumeric(value.type)) return value;
  return castsImplicitly(value.type, DOUBLE) ? cast(value, DOUBLE) : throwTypeMismatch(value, "a number");
}

export function throwTypeMismatch(value: Value, expected: string): never {
  return throwAnalysisError(
    `Expected ${expected}, but ${value.name ? `"${value.name}" is` : "got"} ${formatType(value.type)}.`,
  );
}

/** Casts values to the type that holds them all. Without `promotesStrings`, as for greatest, a string is never cast. */
export function unifyValues(
  values: readonly Value[],
  promotesStrings = true,
  convert = cast,
): { type: DataType; values: Value[] } {
  const types = unifyCollations(values).map((value) => value.type);
  const type =
    findCommonType(types, promotesStrings) ??
    throwAnalysisError({ message: `${formatTypes(values)} have no common type.`, hint: "Cast them to one." });
  return { type, values: values.map((value) => convert(value, type)) };
}

/** Returns the literal in `value`. `argumentName` is a phrase such as "the format of date_format". */
export function requireConstant(value: Value, argumentName: string, resultType?: DataType): Constant {
  return value.constant === undefined
    ? throwUnsupported(
        {
          feature: `${argumentName} unless it is a literal`,
          hint: "Write it out, or choose among literals with CASE.",
        },
        resultType,
      )
    : value.constant;
}

/** Spark cannot compare, sort or group by a map. */
export function assertOrderable<T extends { type: DataType }>(value: T, use: string): T {
  if (containsKind(value.type, "variant")) {
    throwAnalysisError({ message: `${use} cannot take a variant.`, hint: "Cast it to another type." });
  }
  if (!containsKind(value.type, "map")) return value;
  return throwAnalysisError({
    message: `${use} cannot take ${formatType(value.type)}, as maps have no order.`,
    hint: "Use map_entries or to_json.",
  });
}
