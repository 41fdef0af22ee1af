/** Reads and changes the collations in a type. */
import { containsKind, type DataType, formatType, hasCollation } from "../../common/data-types";
import type { Dialect } from "../dialect";
import { throwAnalysisError, throwUnsupported } from "../errors";
import { arrayType, STRING, type Value } from "../values";
import { INDETERMINATE_COLLATION } from "./names";

export const isCollated = ({ type }: Value): boolean => hasCollation(type);

export const hasStructOrMap = ({ type }: Value): boolean => containsKind(type, "struct") || containsKind(type, "map");

/** Returns the collation of each string in `type`, in order. */
export function listCollations(type: DataType): (string | undefined)[] {
  if (type.kind === "array") return listCollations(type.element);
  if (type.kind === "map") return [type.key, type.value].flatMap(listCollations);
  if (type.kind === "struct") return type.fields.flatMap((field) => listCollations(field.type));
  return type.kind === "string" ? [type.collation] : [];
}

/** Gives each string in `type` the `collation`, or UTF8_BINARY if it is absent. */
export function setTypeCollation(type: DataType, collation?: string): DataType {
  const convert = (member: DataType): DataType => setTypeCollation(member, collation);
  if (type.kind === "array") return arrayType(convert(type.element));
  if (type.kind === "map") return { kind: "map", key: convert(type.key), value: convert(type.value) };
  if (type.kind === "struct")
    return { kind: "struct", fields: type.fields.map((field) => ({ ...field, type: convert(field.type) })) };
  if (type.kind !== "string") return type;
  return collation ? { kind: "string", collation } : STRING;
}

export const setCollation = (value: Value, collation?: string): Value => ({
  ...value,
  type: setTypeCollation(value.type, collation),
});

export const removeCollation = (value: Value): Value => setCollation(value);

/** Expressions are identified by their SQL, as in GROUP BY, so a change of collation must change the text. */
export function markCollation(value: Value): Value {
  return { ...value, sql: `(${value.sql} /* collate ${listCollations(value.type).join(" ")} */)` };
}

export const COLLATION_HINT = "Add COLLATE UTF8_BINARY to the string.";

/** `use` is a phrase such as "the function split". */
export function rejectCollation(use: string, values: readonly Value[]): never {
  const { type } = values.find(isCollated) ?? { type: STRING };
  return throwUnsupported({ feature: `${use} with ${formatType(type)}`, hint: COLLATION_HINT });
}

export function assertDeterminate(collation?: string): void {
  if (collation !== INDETERMINATE_COLLATION) return;
  throwAnalysisError({
    message: "The strings have different collations, and neither is explicit.",
    hint: "Choose one with COLLATE, as in a = b COLLATE UTF8_LCASE.",
  });
}

/** No collated map key can exist, so no lookup has to handle one. */
export function assertBinaryMapKeys(type: DataType): void {
  if (type.kind === "array") assertBinaryMapKeys(type.element);
  if (type.kind === "struct") for (const field of type.fields) assertBinaryMapKeys(field.type);
  if (type.kind !== "map") return;
  if (hasCollation(type.key)) throwUnsupported({ feature: "a map with collated keys", hint: COLLATION_HINT });
  assertBinaryMapKeys(type.value);
}

/** A cast that the user wrote, from or to a type that may have collations. */
export function castWithCollations(dialect: Dialect, value: Value, to: DataType, isTry: boolean): Value {
  if (!isCollated(value) && !hasCollation(to)) return dialect.cast(value, to, isTry);
  if (!dialect.supportsCollations) throwUnsupported(`a cast to ${formatType(to)}`, to);
  assertBinaryMapKeys(to);
  return markCollation({ ...dialect.cast(removeCollation(value), setTypeCollation(to), isTry), type: to });
}
