/** Name resolution. Spark ignores case, and tries `database.table.column`, `table.column`, then `column`. */
import { suggestName } from "../../common/suggestions";
import { createOrigin, type Traced, createUnknownOrigin } from "../lineage/origins";
import { ResolutionError, resolveWithFallback, throwAnalysisError, withSqlOffset } from "../errors";
import { joinIdentifiers, type Identifier, getLowerCaseText } from "../parser/ast";
import { isNested } from "../types";
import type { Value } from "../values";
import { createPlaceholder } from "./compilation";
import { AGGREGATE, type Context, type NamedValue, SELECT_LIST, type SourceColumn } from "./context";
import { rejectOuterReference, recordOuterReference } from "./correlation";

/** A placeholder for a column of an open relation, which only Spark knows. */
const createUnknownColumn = (parts: Identifier[]): Traced => ({
  ...createPlaceholder(`open(${joinIdentifiers(parts).toLowerCase()})`),
  name: parts.at(-1)?.text,
  origin: createUnknownOrigin(parts[0]?.pos ?? 0),
});

export function isQualifiedBy({ qualifier }: SourceColumn, parts: Identifier[]): boolean {
  const skipped = qualifier.length - parts.length;
  return skipped >= 0 && parts.every((part, i) => getLowerCaseText(part) === qualifier[skipped + i]);
}

export function recordQualifier({ compilation }: Context, { table }: SourceColumn, parts: Identifier[]): void {
  if (table && parts[0]) compilation.qualifiers.get(table)?.set(parts[0].pos, parts);
}

const formatQualifiedName = ({ qualifier, name }: SourceColumn, depth: number): string =>
  [...qualifier.slice(-depth), name].join(".");

/** The column that the name starts with, and the fields that follow it. */
function findColumn(context: Context, parts: Identifier[]): { column: Traced; fields: Identifier[] } | undefined {
  for (const length of [2, 1, 0]) {
    const name = parts[length];
    if (!name) continue;
    const [qualifier, columnName] = [parts.slice(0, length), getLowerCaseText(name)];
    const matches = context.input.columns.filter(
      (each) => each.name.toLowerCase() === columnName && isQualifiedBy(each, qualifier),
    );
    const visible = matches.filter(({ hidden }) => !hidden);
    const [column, ...others] = visible.length > 0 || length === 0 ? visible : matches;
    if (!column) continue;
    if (others.some(({ sql }) => sql !== column.sql)) {
      const choices = [1, 2]
        .map((depth) => [...new Set([column, ...others].map((each) => formatQualifiedName(each, depth)))])
        .find(({ length }) => length > 1);
      const hint = choices ? `Write ${choices.join(" or ")}.` : "Give the columns, or their tables, different aliases.";
      throw new ResolutionError(`"${joinIdentifiers(parts.slice(0, length + 1))}" is ambiguous.`, name.pos, hint);
    }
    recordQualifier(context, column, qualifier);
    const { type, sql, untyped, origin } = column;
    return { column: { type, sql, untyped, origin, name: name.text }, fields: parts.slice(length + 1) };
  }
  return undefined;
}

export function accessField({ compilation }: Context, base: Traced, { text, pos }: Identifier): NamedValue {
  const unknown = `${base.sql}.${text.toLowerCase()}`;
  const access = (): Value => withSqlOffset(pos, () => compilation.dialect.field(base, text));
  const value = base.untyped
    ? createPlaceholder(unknown)
    : compilation.catchUnsupported(pos, access, (type) => createPlaceholder(unknown, type));
  // The key of a map is no field of the table's type, and its case matters.
  const origin =
    base.type.kind === "map" || base.untyped
      ? createOrigin("entry", text, pos, [base.origin])
      : createOrigin("field", text.toLowerCase(), pos, [base.origin]);
  return { ...value, name: text, origin, precedence: base.precedence };
}

const accessFields = (context: Context, base: Traced, fields: Identifier[]): Traced =>
  fields.reduce((value, name) => accessField(context, value, name), base);

/** After grouping, `column` resolves only if it, or a prefix of `fields` in it, is a grouping key. */
function resolveThroughKeys(context: Context, column: Traced, fields: Identifier[]): Traced | undefined {
  const key = context.grouping ? context.grouping.findKey(column) : column;
  if (key) return accessFields(context, key, fields);
  const [next, ...rest] = fields;
  return next && resolveThroughKeys(context, accessField(context, column, next), rest);
}

export function throwNotGrouped(name: string, pos: number): never {
  const hint = `Group by it, or use an aggregate such as max(${name}).`;
  throw new ResolutionError(`"${name}" is neither in GROUP BY nor in an aggregate.`, pos, hint);
}

function findAlias(context: Context, [first, ...fields]: Identifier[]): Traced | undefined {
  const value = first && context.aliases?.valueOf(first);
  if (!value || (fields.length > 0 && !isNested(value.type) && !value.untyped)) return undefined;
  return accessFields(context, value, fields);
}

export function findLocal(context: Context, parts: Identifier[]): Traced | undefined {
  const [first, ...fields] = parts as [Identifier];
  const parameter = context.parameters?.get(getLowerCaseText(first));
  if (parameter) {
    const origin = createOrigin("parameter", getLowerCaseText(first), first.pos);
    return accessFields(context, { ...parameter, name: first.text, origin }, fields);
  }
  const alias = context.aliases?.before === "input" && findAlias(context, parts);
  if (alias) return alias;
  const findInput = (): Traced | undefined => {
    const found = findColumn(context, parts);
    if (!found) return findAlias(context, parts) ?? (context.input.open ? createUnknownColumn(parts) : undefined);
    return (
      resolveThroughKeys(context, found.column, found.fields) ?? throwNotGrouped(joinIdentifiers(parts), first.pos)
    );
  };
  // HAVING takes the alias if the column of that name is ambiguous, or was aggregated away.
  return context.clause === "HAVING" ? resolveWithFallback(findInput, () => findAlias(context, parts)) : findInput();
}

/** A subquery sees only the query immediately around it. */
export function findName(context: Context, parts: Identifier[]): Traced | undefined {
  const local = findLocal(context, parts);
  if (local || !context.outer) return local;
  const value = findLocal(context.outer.context, parts);
  const pos = parts[0]?.pos ?? 0;
  if (value && ((context.clause === SELECT_LIST && context.grouping) || context.clause === AGGREGATE)) {
    rejectOuterReference(pos, "in or beside an aggregate", `Use "${joinIdentifiers(parts)}" in WHERE or HAVING.`);
  }
  return value && recordOuterReference(context, value, pos);
}

export function throwUnknownName(context: Context, parts: Identifier[]): never {
  const columns = [...context.input.columns, ...(context.outer?.context.input.columns ?? [])].filter(
    ({ name }) => name,
  );
  for (const length of [2, 1]) {
    const [name, qualifier] = [parts[length], parts.slice(0, length)];
    const own = columns.filter((column) => isQualifiedBy(column, qualifier)).map((column) => column.name);
    if (name && own.length > 0)
      throwAnalysisError(
        { message: `${joinIdentifiers(qualifier)} has no column "${name.text}".`, hint: suggestName(name.text, own) },
        name.pos,
      );
  }
  const [{ text, pos }] = parts as [Identifier];
  const names = [...columns.map(({ name }) => name), ...(context.aliases?.names ?? [])];
  if (parts.length === 1 && context.selected?.includes(text.toLowerCase())) {
    throwAnalysisError(
      {
        message: `"${text}" is an alias of the select list, which Spark cannot use here.`,
        hint: "Repeat its expression, or use a subquery.",
      },
      pos,
    );
  }
  if (parts.length === 1)
    return throwAnalysisError({ message: `There is no column "${text}".`, hint: suggestName(text, names) }, pos);
  const tables = columns.flatMap(({ qualifier }) => qualifier.slice(-1));
  const structs = columns.filter(({ type }) => isNested(type)).map(({ name }) => name);
  return throwAnalysisError(
    { message: `There is no table or column "${text}" here.`, hint: suggestName(text, [...tables, ...structs]) },
    pos,
  );
}
