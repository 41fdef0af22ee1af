import type { Traced } from "../lineage/origins";
import { ResolutionError, throwAnalysisError } from "../errors";
import { joinIdentifiers, type Expression, type Identifier, getLowerCaseText, type Select } from "../parser/ast";
import type { Context, NamedValue } from "./context";
import { compileExpression } from "./expressions";
import { compileGenerator } from "./generators";
import { expandStar, findExpandedValue, resolveStarValue } from "./stars";
import { isCall } from "./search";
import type { Steps } from "./steps";

/** One item of a select list, with any `*` expanded. */
export interface Item {
  node: Expression;
  aliases: Identifier[];
  /** The column that a `*` gave. */
  expanded?: NamedValue;
}

export function expandItems(context: Context, { items }: Select): { items: Item[]; open: boolean } {
  const lists = items.map(({ expression: node, aliases }): Item[] | undefined => {
    if (node.kind !== "star") return [{ node, aliases }];
    const values = expandStar(context, node);
    const { replacement } = node;
    const replaced = values && replacement && findExpandedValue(values, replacement.name);
    return values?.map((expanded) =>
      replacement && expanded === replaced
        ? { node: replacement.expression, aliases: [replacement.name] }
        : { node, aliases, expanded },
    );
  });
  return { items: lists.flatMap((list) => list ?? []), open: lists.includes(undefined) };
}

/** A column keeps its name through a cast. */
function getImplicitName(node: Expression): string {
  if (node.kind === "cast") return node.operands[0].kind === "name" ? getImplicitName(node.operands[0]) : "";
  if (node.kind === "alias") return node.name.text;
  return node.kind === "name" ? (node.parts.at(-1)?.text ?? "") : "";
}

export const getItemName = ({ node, aliases, expanded }: Item): string =>
  aliases[0]?.text ?? expanded?.name ?? getImplicitName(node);

/** Returns the name that Spark generates for an expression with no alias, or "" if it is too complex to refer to. */
export function getGeneratedName(node: Expression): string {
  if (node.kind === "name") return joinIdentifiers(node.parts);
  if (node.kind === "literal")
    return ["float", "double", "binary"].includes(node.type.kind) ? "" : (node.text ?? "null");
  if (node.kind !== "call" && node.kind !== "operator") return "";
  const parts = node.operands.map(getGeneratedName);
  if (parts.includes("")) return "";
  if (node.kind === "operator") return /^[-+*/%]$/.test(node.operator) ? `(${parts.join(` ${node.operator} `)})` : "";
  return node.name === "struct" ? `{${parts.join(", ")}}` : `${node.name}(${parts.join(", ")})`;
}

export function compileItem(context: Context, { node, aliases, expanded }: Item): Traced {
  if (aliases[1]) throwAnalysisError("Only a generator, such as explode, takes several names.", aliases[1].pos);
  return node.kind === "star" && expanded
    ? resolveStarValue(context, node, expanded)
    : compileExpression(context, node);
}

/** Lets a clause use columns of the select list by name. Each is computed once, as a step, unless `isInlined` holds. */
export function createAliasScope(
  columns: NamedValue[],
  steps: Steps,
  before: "input" | "outer",
  isInlined = (_sql: string): boolean => false,
): Context["aliases"] {
  const valueOf = (name: Identifier): Traced | undefined => {
    const matches = columns.filter(
      (column) => (column.name || column.generatedName)?.toLowerCase() === getLowerCaseText(name),
    );
    const [first] = matches;
    if (!first) return undefined;
    if (matches.some((match) => match.sql !== first.sql || (match !== first && !match.name))) {
      const hint = "Give the columns of the select list different names.";
      throw new ResolutionError(`"${name.text}" is ambiguous.`, name.pos, hint);
    }
    if (isInlined(first.sql)) return { ...first, constant: undefined };
    const sql = steps.add(first.sql, "value", first.name);
    for (const match of matches) match.sql = sql;
    return { ...first, constant: undefined };
  };
  return { names: columns.map(({ name }) => name).filter(Boolean), valueOf, before };
}

export function compileItems(context: Context, items: Item[], steps: Steps): { columns: NamedValue[]; open: boolean } {
  const columns: NamedValue[] = [];
  const aliased: NamedValue[] = [];
  let open = false;
  for (const item of items) {
    const { node, aliases } = item;
    if (isCall(node, "generator")) {
      const expansion = compileGenerator(context, node, steps.rows, { names: aliases });
      steps.rows = expansion.origin;
      steps.generate(
        expansion.expand,
        expansion.columns.map(({ sql }) => sql),
      );
      columns.push(...expansion.columns);
      aliased.push(...expansion.columns);
      open ||= expansion.open;
      continue;
    }
    const column = {
      ...compileItem({ ...context, aliases: createAliasScope(aliased, steps, "outer") }, item),
      name: getItemName(item),
      generatedName: getGeneratedName(node),
    };
    columns.push(column);
    const isField = node.kind === "name" && ["field", "entry"].includes(column.origin.kind) && node.parts.length > 1;
    if (aliases.length > 0 || isField) aliased.push(column);
  }
  return { columns, open };
}
