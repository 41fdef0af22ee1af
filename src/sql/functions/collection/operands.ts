/** Type checks and SQL builders shared by the array, map and generator functions. */
import type { DataType } from "../../../common/data-types";
import { cast } from "../../casts";
import { assertOrderable, formatTypes, throwTypeMismatch } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import { findWiderType } from "../../types";
import { arrayType, structValue, type Value } from "../../values";
import { filterList, bindSql, joinList, reduceList, reuseSql, propagateNull, when } from "../sql-builders";

function rejectCollectionType(value: Value, expected: string): never {
  return value.type.kind === "void"
    ? throwUnsupported({ feature: `a bare NULL as ${expected}`, hint: "Cast it." })
    : throwTypeMismatch(value, expected);
}

export const getElementType = (array: Value): DataType =>
  array.type.kind === "array" ? array.type.element : rejectCollectionType(array, "an array");

export const getMapType = (map: Value): DataType & { kind: "map" } =>
  map.type.kind === "map" ? map.type : rejectCollectionType(map, "a map");

/** Spark does not promote strings when it compares a value with elements. */
export const getCommonElementType = (a: DataType, b: DataType): DataType =>
  findWiderType(a, b, false) ??
  throwAnalysisError({
    message: `${formatTypes([{ type: a }, { type: b }])} do not match.`,
    hint: "Cast one to the other.",
  });

/** Casts `array` and `value` to a common element type. */
export function unifyWithElement(array: Value, value: Value): [Value, Value] {
  const type = getCommonElementType(getElementType(array), value.type);
  return [cast(array, arrayType(type)), cast(value, type)];
}

/** Returns the array and the search value of `call`, cast to a common element type. */
export function getSearchOperands(call: Call): [Value, Value] {
  if (call.name === "array_contains" && call.arg(1).type.kind === "void")
    throwAnalysisError({ message: "A bare NULL has no type.", hint: "Cast it." });
  return unifyWithElement(call.arg(0), assertOrderable(call.arg(1), call.name));
}

/** Casts the two array arguments of `call` to a common type. */
export function unifyArrayArguments(call: Call): [Value, Value] {
  const type = arrayType(getCommonElementType(getElementType(call.arg(0)), getElementType(call.arg(1))));
  return [assertOrderable(cast(call.arg(0), type), call.name), cast(call.arg(1), type)];
}

export const hasNull = (list: string): string => `list_count(${list}) < len(${list})`;

export const removeNulls = (list: string): string => filterList(list, (element) => `${element} IS NOT NULL`);

/** Joins the elements of a list that are not null. */
export function joinWith(list: string, separator: Value): string {
  if (typeof separator.constant === "string") return joinList(list, separator.sql);
  return reuseSql([separator.sql], (delimiter) => {
    const join = (parts: string): string => reduceList(parts, (a, b) => `${a} || ${delimiter} || ${b}`);
    const text = bindSql(removeNulls(list), (parts) => when(`len(${parts}) > 0`, join(parts), "''"));
    return propagateNull([delimiter], text);
  });
}

/** DuckDB requires field names that are non-empty and unique, ignoring case. */
export function buildNamedStruct(fields: readonly { name: string; value: Value }[]): Value {
  const struct = structValue(fields);
  const names = new Set(fields.map(({ name }) => name.toLowerCase()));
  const hasUniqueNames = fields.length > 0 && names.size === fields.length && !names.has("");
  return hasUniqueNames
    ? struct
    : throwUnsupported(
        {
          feature: "a struct with no fields, or with a repeated or empty field name",
          hint: "Name the fields with named_struct.",
        },
        struct.type,
      );
}
