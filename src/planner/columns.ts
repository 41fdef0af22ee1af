import { formatType, parseType, type DataType, type Field } from "../common/data-types";
import type { PropertyPath } from "../common/diagnostics";
import { LakeError, withErrorContext } from "../common/errors";
import { checkName } from "../common/names";
import { suggestName } from "../common/suggestions";
import type { ColumnDeclarations } from "./declarations";
import type { Column } from "./plan";

/** Finds a column case-insensitively, as Spark does. `path` is the property that names it. */
export function findColumn(columns: readonly Column[], name: string, path: PropertyPath): Column {
  const column = columns.find((candidate) => candidate.name === name.toLowerCase());
  if (column) return column;
  const hint = suggestName(name, getNames(columns));
  throw new LakeError({ code: "unknown-name", path, value: name, message: `there is no column "${name}".`, hint });
}

export const getNames = (items: readonly { name: string }[]): string[] => items.map(({ name }) => name);

/** Normalizes the map form and the list form of `columns` to a list. */
export function listColumns(declarations: ColumnDeclarations): { name: string; type: string; description?: string }[] {
  const columns = Array.isArray(declarations)
    ? declarations
    : Object.entries(declarations).map(([name, type]) => ({ name, ...(typeof type === "string" ? { type } : type) }));
  if (columns.length === 0) {
    const hint = "Declare at least one column.";
    throw new LakeError({ code: "invalid-argument", path: ["columns"], message: "this is empty.", hint });
  }
  const value = findDuplicateName(columns);
  if (value === undefined) return columns;
  const message = `"${value}" is listed twice.`;
  throw new LakeError({ code: "duplicate-name", path: ["columns"], value, message, hint: "Remove one." });
}

export function parseDeclaredColumns(declarations: ColumnDeclarations): Column[] {
  return listColumns(declarations).map(({ name, type, description }) => {
    const column = withErrorContext({ path: ["columns", name] }, () =>
      toStorableColumn({ name, type: parseType(type) }),
    );
    return description ? { ...column, comment: description } : column;
  });
}

/** Converts the result columns of a query, and throws for a name or a type that the catalog cannot store. */
export function toStorableColumns(fields: readonly Field[]): Column[] {
  const unnamedIndex = fields.findIndex(({ name }) => name === "");
  if (unnamedIndex >= 0) {
    const message = `column ${unnamedIndex + 1} of the query has no name.`;
    throw new LakeError({ code: "invalid-sql", message, hint: "Name it with AS." });
  }
  const value = findDuplicateName(fields);
  if (value === undefined) return fields.map(toStorableColumn);
  const message = `two columns are named "${value}".`;
  throw new LakeError({ code: "duplicate-name", value, message, hint: "Rename or drop one." });
}

function findDuplicateName(items: readonly { name: string }[]): string | undefined {
  return getNames(items).find((name, index, names) => names.indexOf(name) < index);
}

function toStorableColumn({ name, type }: Field): Column {
  checkName("column", name);
  checkStorableType(type, name);
  return { name, type: formatType(type) };
}

const UNSTORABLE_TYPES: Partial<Record<DataType["kind"], { label: string; hint: string }>> = {
  void: { label: "an untyped null", hint: "Cast it, as in cast(null as string)." },
  variant: { label: "a variant", hint: "Cast it to another type, or store its to_json." },
  timestamp_ntz: { label: "a timestamp_ntz", hint: "Cast it to timestamp, which keeps the value in a UTC session." },
  interval: { label: "an interval", hint: "Use datediff or timestampdiff, or cast it to bigint or string." },
};

function checkStorableType(type: DataType, fieldPath: string): void {
  const unstorable = UNSTORABLE_TYPES[type.kind];
  if (unstorable) {
    const message = `"${fieldPath}" is ${unstorable.label}, which no table can store.`;
    throw new LakeError({ code: "type-mismatch", value: fieldPath, message, hint: unstorable.hint });
  }
  if (type.kind === "string" && type.collation) {
    const message = `"${fieldPath}" is ${formatType(type)}, and no table or view can store a collation.`;
    throw new LakeError({ code: "type-mismatch", value: fieldPath, message, hint: "Add COLLATE UTF8_BINARY to it." });
  }
  if (type.kind === "array") checkStorableType(type.element, fieldPath);
  if (type.kind === "map") for (const inner of [type.key, type.value]) checkStorableType(inner, fieldPath);
  if (type.kind !== "struct") return;
  for (const field of type.fields) {
    withErrorContext(`in "${fieldPath}"`, () => checkName("field", field.name));
    checkStorableType(field.type, `${fieldPath}.${field.name}`);
  }
}

export function withComments(columns: readonly Column[], comments: Record<string, string> = {}): Column[] {
  const byColumn = new Map(
    Object.entries(comments).map(([name, text]) => [findColumn(columns, name, ["comments"]), text]),
  );
  return columns.map((column) => (byColumn.get(column) ? { ...column, comment: byColumn.get(column) } : column));
}
