import type { Expansion } from "../dialect";
import { deriveRowOrigin, getNextOrdinal, createOrigin, type RowOrigin, createUnknownOrigin } from "../lineage/origins";
import { formatCount, withSqlOffset, throwAnalysisError } from "../errors";
import type { CallExpression, Identifier } from "../parser/ast";
import { resolveFunctionKind, compileArguments, invokeFunction } from "./arguments";
import { createPlaceholder } from "./compilation";
import type { Context, NamedValue, Relation } from "./context";
import { getNodeOrigins } from "./tracing";

/** Renames `columns` to the `names` of an alias. */
export function renameColumns<T extends NamedValue>(columns: T[], names: Identifier[] | undefined): T[] {
  if (!names?.[0]) return columns;
  if (names.length !== columns.length) {
    throwAnalysisError(
      `Expected ${formatCount(columns.length, "column name")} here, but got ${names.length}.`,
      names[0].pos,
    );
  }
  return columns.map((column, i) => ({ ...column, name: names[i]?.text ?? column.name }));
}

/** Columns of which only the names are known. */
export const createUntypedColumns = (
  { compilation }: Pick<Context, "compilation">,
  names: Identifier[],
): NamedValue[] =>
  names.map(({ text, pos }) => ({
    ...createPlaceholder(compilation.generateName(text)),
    name: text,
    origin: createUnknownOrigin(pos),
  }));

/** `open` where the generator is unsupported and no alias names its columns. */
export function compileGenerator(
  context: Context,
  node: CallExpression,
  input: RowOrigin,
  { outer = false, names = [] }: { outer?: boolean; names?: Identifier[] },
): Pick<Expansion, "expand"> & Pick<Relation, "open" | "origin"> & { columns: NamedValue[] } {
  const { compilation } = context;
  const { name, pos } = node;
  if (resolveFunctionKind(node) !== "generator")
    throwAnalysisError({ message: `${name} gives no rows.`, hint: "Use a function such as explode." }, pos);
  const args = compileArguments({ ...context, clause: "a generator", windows: undefined }, node);
  const unknown = (): Expansion => ({ columns: createUntypedColumns(context, names), expand: (from) => from });
  const generate = (): Expansion =>
    invokeFunction(context, node, args, (definition, call) => {
      if (definition.kind !== "generator") throw new Error(`${name} was taken for a generator.`);
      return compilation.dialect.generate(definition, call, outer, () =>
        compilation.generateName(names[0]?.text ?? name),
      );
    });
  const { columns, expand } = args.some(({ untyped }) => untyped)
    ? unknown()
    : compilation.catchUnsupported(pos, () => withSqlOffset(pos, generate, name), unknown);
  const operands = getNodeOrigins(context, node.operands);
  const ordinal = getNextOrdinal(input);
  const traced = columns.map((column, i) => {
    const origin = { ...createOrigin("generated", `${ordinal} ${i}`, pos, operands), node };
    return {
      ...column,
      origin: name.startsWith("inline") ? createOrigin("field", column.name.toLowerCase(), pos, [origin]) : origin,
    };
  });
  const origin = deriveRowOrigin(input, "LATERAL VIEW", pos, operands, `${name} ${outer}`);
  return { expand, columns: renameColumns(traced, names), open: columns.length === 0, origin };
}
