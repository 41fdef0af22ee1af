import { containsKind } from "../../common/data-types";
import { assertOrderable } from "../coercion";
import { compileGroupKey } from "../collations/rows";
import { isCollated } from "../collations/types";
import { deriveRowOrigin, type Origin, createOrigin, type RowOrigin, type Traced } from "../lineage/origins";
import { throwAnalysisError } from "../errors";
import { type Expression, serializeWithoutPositions } from "../parser/ast";
import { BIGINT, type Value } from "../values";
import { type Compilation, isColumnReference } from "./compilation";
import { containsNode } from "./search";

function buildGroupingSets(sets: string[][], keys: string[]): string {
  // Spark makes a key that is in no set null. Other engines need it in one, whose rows are then dropped.
  const unusedKeys = keys.filter((key) => !sets.some((set) => set.includes(key)));
  const lists = [...sets, ...(unusedKeys[0] ? [unusedKeys] : [])].map((set) => `(${[...new Set(set)].join(", ")})`);
  // Over no rows, Spark gives no grand total.
  return `GROUPING SETS (${lists.join(", ")}) HAVING count(*) > 0${unusedKeys[0] ? ` AND grouping(${unusedKeys[0]}) = 1` : ""}`;
}

/** A subquery compiles to new names each time, so an expression that has one is identified by its syntax. */
const identifyNode = (node: Expression): Expression | string =>
  containsNode(node, ({ kind }) => kind === "subquery") ? serializeWithoutPositions(node) : node;

/** The subquery that groups a SELECT's rows. All that comes after it sees keys and aggregates as columns. */
export class Grouping {
  /** For ROLLUP, CUBE and GROUPING SETS: the key columns of each set. */
  sets?: string[][];
  /** By the SQL of the expression. */
  private readonly keys = new Map<string, string>();
  /** The SQL of each key column. */
  private readonly definitions = new Map<string, string>();
  /** The SQL of the value of each key column whose definition is a collation key. */
  private readonly collatedValues = new Map<string, string>();
  private readonly aggregates = new Map<string, string>();
  private readonly keysByNode = new Map<Expression | string, Traced>();
  private readonly origins = new Map<string, Origin>();

  constructor(private readonly compilation: Compilation) {}

  get hasComputedKeys(): boolean {
    return [...this.keys.keys()].some((sql) => !isColumnReference(sql));
  }

  /** `node` is the expression of the key, or of the select item that the key refers to. */
  addKey(value: Traced, node?: Expression): string {
    if (containsKind(value.type, "variant")) assertOrderable(value, "GROUP BY");
    const column = this.keys.get(value.sql) ?? this.compilation.generateName(value.name ?? "key");
    this.keys.set(value.sql, column);
    const key = compileGroupKey(this.compilation, value, value.origin.pos);
    this.definitions.set(column, (this.compilation.dialect.groupingKey?.(key) ?? key).sql);
    if (isCollated(value)) this.collatedValues.set(column, value.sql);
    this.origins.set(column, value.origin);
    if (node) this.keysByNode.set(identifyNode(node), value);
    return column;
  }

  hasColumn(name: string): boolean {
    return this.definitions.has(name) || this.aggregates.values().some((column) => column === name);
  }

  findKeyByNode(node: Expression): Traced | undefined {
    const value = this.keysByNode.size > 0 ? this.keysByNode.get(identifyNode(node)) : undefined;
    return value && this.findKey(value);
  }

  /** The key that equals a value of the ungrouped rows. */
  findKey(value: Traced): Traced | undefined {
    const sql = this.keys.get(value.sql);
    if (sql === undefined) return undefined;
    const { origin } = value;
    const isInEverySet = this.sets?.every((set) => set.includes(sql)) ?? true;
    return { ...value, sql, origin: isInEverySet ? origin : createOrigin("rolled up", "", origin.pos, [origin]) };
  }

  buildOrigin(input: RowOrigin, pos: number): RowOrigin {
    const keys = [...this.origins.keys()];
    const sets = this.sets?.map((set) => set.map((key) => keys.indexOf(key)));
    return deriveRowOrigin(input, "GROUP BY", pos, [...this.origins.values()], JSON.stringify(sets));
  }

  addAggregate(sql: string, hint: string): string {
    const column = this.aggregates.get(sql) ?? this.compilation.generateName(hint);
    this.aggregates.set(sql, column);
    return column;
  }

  /** `grouping(key)`, or `grouping_id(keys)`, where no keys means all of them. */
  compileIndicator(name: string, values: Value[]): Value {
    if (!this.sets) throwAnalysisError("It needs ROLLUP, CUBE or GROUPING SETS.");
    const all = [...this.keys.values()];
    const columns = values.map(
      (value) => this.keys.get(value.sql) ?? throwAnalysisError("Its arguments must be keys of GROUP BY."),
    );
    if (name === "grouping" ? columns.length !== 1 : columns.length > 0 && columns.join() !== all.join()) {
      throwAnalysisError(name === "grouping" ? "It takes one key." : "It takes all the keys in their order, or none.");
    }
    const bits = this.addAggregate(`grouping(${(name === "grouping" ? columns : all).join(", ")})`, name);
    const type = name === "grouping" ? ({ kind: "tinyint" } as const) : BIGINT;
    return { type, sql: `CAST(${bits} AS ${type.kind.toUpperCase()})` };
  }

  buildSql(source: string): string {
    const aggregates = [...this.aggregates].map(([sql, name]) => `${sql} AS ${name}`);
    if (this.keys.size === 0 && !this.sets) {
      return `(SELECT ${aggregates.join(", ") || "count(*) AS n"} FROM ${source})`;
    }
    const keys = [...this.keys.values()];
    const keyed = `(SELECT ${["*", ...[...this.definitions].map(([name, sql]) => `${sql} AS ${name}`)].join(", ")} FROM ${source})`;
    const groups = this.sets ? buildGroupingSets(this.sets, keys) : keys.join(", ");
    const outputs = keys.map((key) => {
      const value = this.collatedValues.get(key);
      return value ? `CASE WHEN grouping(${key}) = 0 THEN first(${value}) END AS ${key}` : key;
    });
    return `(SELECT ${[...outputs, ...aggregates].join(", ") || "1 AS n"} FROM ${keyed} GROUP BY ${groups})`;
  }
}
