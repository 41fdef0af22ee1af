/** The stored columns behind a value, or behind the choice of rows. */
import type { DataType } from "../../common/data-types";
import { type Catalog, getColumnType } from "../analyzer/compilation";
import { createWordSet } from "../parser/tokens";
import type { Origin, RowOrigin } from "./origins";

/** These return an argument, or its elements, unchanged, so field lineage passes through them. */
const PASS_THROUGH_ALL = createWordSet(
  "coalesce nvl ifnull array concat explode explode_outer inline inline_outer flatten",
);
const PASS_THROUGH_FIRST =
  createWordSet(`[] element_at try_element_at get slice first last first_value last_value any_value
  max_by min_by lag lead nth_value collect_list array_agg`);

function passesThrough({ kind, node }: Origin, position: number): boolean {
  if (["joined", "padded", "rolled up", "stacked"].includes(kind) || node?.kind === "alias") return true;
  const name = node?.kind === "call" ? node.name : node?.kind === "operator" ? node.operator : "";
  return PASS_THROUGH_ALL.has(name) || (position === 0 && PASS_THROUGH_FIRST.has(name));
}

/** Returns the origin of `field` in a call of struct or named_struct. */
function findStructMember({ node, label, operands }: Origin, field: string): Origin | undefined {
  if (node?.kind !== "call" || !["struct", "named_struct"].includes(node.name) || !label) return undefined;
  const members = operands.flatMap((operand) => (operand.node?.kind === "star" ? operand.operands : operand));
  const position = (JSON.parse(label) as string[]).findIndex((name) => name.toLowerCase() === field);
  return members[node.name === "struct" ? position : 2 * position + 1];
}

/** The paths to the fields that have none of their own. An array is seen through; a map is not. */
export function getLeafPaths(type: DataType): string[][] {
  if (type.kind === "array") return getLeafPaths(type.element);
  if (type.kind !== "struct" || type.fields.length === 0) return [[]];
  return type.fields.flatMap(({ name, type: inner }) =>
    getLeafPaths(inner).map((path) => [name.toLowerCase(), ...path]),
  );
}

/** As much of a path as the type has. */
function truncatePath(type: DataType, path: readonly string[]): string[] {
  if (type.kind === "array") return truncatePath(type.element, path);
  const field = type.kind === "struct" ? type.fields.find(({ name }) => name.toLowerCase() === path[0]) : undefined;
  return field ? [field.name.toLowerCase(), ...truncatePath(field.type, path.slice(1))] : [];
}

/** Gathers full names: `database.table.column`, then any fields. */
export class InputCollector {
  readonly values = new Set<string>();
  readonly filters = new Set<string>();
  /** An unsupported expression hides the inputs, so every column that the statement reads was added. */
  assumed = false;
  private readonly seen = new Map<Origin | RowOrigin, Set<string>>();

  constructor(
    private readonly catalog: Catalog,
    private readonly reads: readonly string[],
  ) {}

  addValue(origin: Origin, path: readonly string[] = [], into = this.values): this {
    if (!this.markVisited(origin, [into === this.values, ...path].join("."))) return this;
    const { kind, label, operands, conditions = [], rows } = origin;
    if (kind === "unknown") return this.addAllColumns(into);
    if (kind === "column") return this.addColumn(rows?.label ?? "", label, path, into);
    const member = path[0] === undefined ? undefined : findStructMember(origin, path[0]);
    if (member) return this.addValue(member, path.slice(1), into);
    operands.forEach((operand, i) => {
      this.addValue(operand, kind === "field" ? [label, ...path] : passesThrough(origin, i) ? path : [], into);
    });
    for (const condition of conditions) this.addValue(condition, [], this.filters);
    // The rows under a window are among those of the whole statement.
    return rows && kind === "subquery" ? this.addRows(rows) : this;
  }

  addRows(rows: RowOrigin): this {
    if (!this.markVisited(rows, "")) return this;
    if (rows.unknown) this.addAllColumns(this.filters);
    for (const condition of rows.conditions) this.addValue(condition, [], this.filters);
    for (const input of rows.inputs) this.addRows(input);
    return this;
  }

  private addColumn(table: string, name: string, path: readonly string[], into: Set<string>): this {
    const column = path.length > 0 && this.catalog.get(table)?.find((each) => each.name === name);
    into.add([table, name.toLowerCase(), ...(column ? truncatePath(getColumnType(column), path) : [])].join("."));
    return this;
  }

  private addAllColumns(into: Set<string>): this {
    this.assumed = true;
    for (const table of this.reads)
      for (const { name } of this.catalog.get(table) ?? []) this.addColumn(table, name, [], into);
    return this;
  }

  private markVisited(origin: Origin | RowOrigin, variant: string): boolean {
    const variants = this.seen.get(origin) ?? new Set();
    const known = variants.has(variant);
    this.seen.set(origin, variants.add(variant));
    return !known;
  }
}
