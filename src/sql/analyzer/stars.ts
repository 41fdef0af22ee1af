/** The expansion of `*`, `table.*` and `struct.*`. */
import { suggestName } from "../../common/suggestions";
import { throwAnalysisError } from "../errors";
import { createOrigin, getOrigins, type Traced } from "../lineage/origins";
import { joinIdentifiers, type Identifier, getLowerCaseText, type StarExpression } from "../parser/ast";
import type { Value } from "../values";
import { createPlaceholder } from "./compilation";
import type { Context, NamedValue } from "./context";
import { recordOuterReference } from "./correlation";
import { resolveOrdinal } from "./group-by";
import { accessField, findLocal, isQualifiedBy, recordQualifier, throwNotGrouped, throwUnknownName } from "./names";

function expandQualifier(context: Context, qualifier: Identifier[], pos: number): NamedValue[] | undefined {
  const { columns, open } = context.input;
  const all = columns.filter(
    (column) => isQualifiedBy(column, qualifier) && !(column.hidden && qualifier.length === 0),
  );
  // As in Spark, `table.*` gives the keys of USING first.
  const matches = [...all.filter(({ hidden }) => hidden), ...all.filter(({ hidden }) => !hidden)];
  if (open && (qualifier.length === 0 || matches.length === 0)) return undefined;
  for (const column of matches) recordQualifier(context, column, qualifier);
  if (matches.length > 0)
    return matches.map(({ name, type, sql, untyped, origin }) => ({ name, type, sql, untyped, origin }));
  const outer = context.outer?.context;
  if (qualifier.length === 0 && !outer) return throwAnalysisError("* needs a FROM clause.", pos);
  if (qualifier.length === 0) {
    return void context.compilation.recordUnsupported({ feature: "* without FROM", hint: "Name the columns." }, pos);
  }
  if (outer?.input.columns.some((column) => isQualifiedBy(column, qualifier))) {
    return expandQualifier(outer, qualifier, pos)?.map((value) => recordOuterReference(context, value, pos));
  }
  const ungrouped = { ...context, grouping: undefined };
  const struct =
    findLocal(ungrouped, qualifier) ?? throwUnknownName(context, [...qualifier, { text: "*", pos, end: pos }]);
  if (struct.untyped) return undefined;
  if (struct.type.kind !== "struct")
    return throwAnalysisError(`"${joinIdentifiers(qualifier)}" is neither a table nor a struct.`, pos);
  return expandFields(context, struct, pos);
}

const expandFields = (context: Context, struct: Traced, pos: number): NamedValue[] =>
  struct.type.kind === "struct"
    ? struct.type.fields.map(({ name }) => accessField(context, struct, { text: name, pos, end: pos }))
    : [];

/** Returns the one of `values` that `name` refers to. */
export function findExpandedValue(values: NamedValue[], name: Identifier): NamedValue {
  const [value, another] = values.filter((each) => each.name.toLowerCase() === getLowerCaseText(name));
  if (another && another.sql !== value?.sql) throwAnalysisError(`"${name.text}" is ambiguous.`, name.pos);
  if (value) return value;
  const names = values.map((each) => each.name);
  return throwAnalysisError(
    { message: `There is no column "${name.text}".`, hint: suggestName(name.text, names) },
    name.pos,
  );
}

/** A column that EXCEPT names. With `fields`, it names a field inside that column. */
interface Exclusion {
  value: NamedValue;
  fields: Identifier[];
}

function resolveExclusion(context: Context, values: NamedValue[], path: Identifier[]): Exclusion {
  const { columns } = context.input;
  const qualifierLength =
    [2, 1].find((length) => path[length] && columns.some((column) => isQualifiedBy(column, path.slice(0, length)))) ??
    0;
  const [name, ...fields] = path.slice(qualifierLength) as [Identifier];
  const column =
    qualifierLength > 0 && findLocal({ ...context, grouping: undefined }, path.slice(0, qualifierLength + 1));
  return { value: findExpandedValue(column ? values.filter(({ sql }) => sql === column.sql) : values, name), fields };
}

function applyExclusions(context: Context, values: NamedValue[], exclusions: Exclusion[], pos: number): NamedValue[] {
  const { compilation } = context;
  const exclusionsByValue = Map.groupBy(exclusions, ({ value }) => value);
  const remaining = values.flatMap((value): NamedValue[] => {
    const fieldPaths = exclusionsByValue.get(value)?.map(({ fields }) => fields);
    if (!fieldPaths) return [value];
    if (fieldPaths.some(({ length }) => length === 0)) {
      return fieldPaths.length === 1 ? [] : throwAnalysisError(`"${value.name}" is excluded twice.`, pos);
    }
    const allFields = expandFields(context, value, pos);
    const inner = fieldPaths.map(([name, ...fields]) => ({
      value: findExpandedValue(allFields, name as Identifier),
      fields,
    }));
    const fields = applyExclusions(context, allFields, inner, pos);
    const origin = createOrigin("scalar", `EXCEPT ${fields.map(({ name }) => name).join()}`, pos, getOrigins(fields));
    if (!compilation.dialect.struct) compilation.recordUnsupported("* EXCEPT with a field of a struct", pos);
    const { type, sql } =
      compilation.dialect.struct?.(fields.map((field) => ({ name: field.name, value: field }))) ?? value;
    return [{ type, sql, name: value.name, origin }];
  });
  if (remaining.length > 0) return remaining;
  compilation.recordUnsupported({ feature: "excluding every column or field", hint: "Keep at least one." }, pos);
  return values;
}

/** Returns the values that `star` stands for, before any grouping, or undefined if only Spark knows them. */
export function expandStar(context: Context, star: StarExpression): NamedValue[] | undefined {
  const { qualifier, except, position, pos } = star;
  const values = expandQualifier(context, qualifier, pos);
  if (values && position) return [resolveOrdinal(position, values) as NamedValue];
  if (!values || !except) return values;
  return applyExclusions(
    context,
    values,
    except.map((path) => resolveExclusion(context, values, path)),
    pos,
  );
}

/** A value from `expandStar`, as seen after grouping. */
export function resolveStarValue(context: Context, star: StarExpression, value: NamedValue): Traced {
  if (!context.grouping) return value;
  const field = { text: value.name, pos: star.pos, end: star.pos };
  return (
    context.grouping.findKey(value) ??
    findLocal(context, [...star.qualifier, field]) ??
    throwNotGrouped(value.name, star.pos)
  );
}

/** Returns the values of a `*` among arguments. */
export const compileStar = (context: Context, star: StarExpression): Value[] =>
  expandStar(context, star)?.map((value) => resolveStarValue(context, star, value)) ?? [createPlaceholder("*")];
