import type { RowOrigin } from "../lineage/origins";
import { isVolatileSql } from "../values";
import { type Compilation, isColumnReference, findGeneratedNames } from "./compilation";

/** Spark applies HAVING, then generators, then windows. */
const STAGES = { value: 1, having: 1e6, generator: 2e6, window: 3e6 };

/**
 * The subqueries between a SELECT's rows and its select list. Each adds columns, so that an expression never holds a
 * window function, and an alias is computed once however often it is used.
 */
export class Steps {
  private readonly levels = new Map<string, number>();
  private readonly namesBySql = new Map<string, string>();
  /** The SQL of each added column, by name. */
  private readonly definitions = new Map<string, string>();
  private havingCondition = "";
  private readonly wrappers = new Map<number, (from: string) => string>();

  constructor(
    private readonly compilation: Compilation,
    /** Of the rows so far. */
    public rows: RowOrigin,
  ) {}

  /** A column that holds this SQL. */
  add(sql: string, stage: "value" | "window", hint?: string): string {
    const namesBySql = isColumnReference(sql) ? sql : this.namesBySql.get(sql);
    if (namesBySql) return namesBySql;
    const name = this.compilation.generateName(hint);
    const level = Math.max(STAGES[stage], this.getLevel(sql) + 1);
    if (!isVolatileSql(sql)) this.namesBySql.set(sql, name);
    this.levels.set(name, level);
    this.definitions.set(name, sql);
    return name;
  }

  /** Adds the HAVING filter. Returns false if `condition` depends on a later stage. */
  filter(condition: string): boolean {
    this.havingCondition = condition;
    this.wrappers.set(STAGES.having, (from) => `(SELECT * FROM ${from} WHERE ${condition})`);
    return this.getLevel(condition) < STAGES.having;
  }

  generate(expand: (from: string) => string, columns: string[]): void {
    const earlier = this.wrappers.get(STAGES.generator);
    this.wrappers.set(STAGES.generator, (from) => expand(earlier?.(from) ?? from));
    for (const name of columns.flatMap(findGeneratedNames)) this.levels.set(name, STAGES.generator);
  }

  /** The FROM item that has every step applied to `source`. */
  buildSql(source: string): string {
    const havingInputs = new Set(findGeneratedNames(this.havingCondition));
    for (const name of havingInputs)
      for (const input of findGeneratedNames(this.definitions.get(name) ?? "")) havingInputs.add(input);
    // A value that HAVING does not need comes after it, so that it raises no error for a group that HAVING drops.
    const columnsByLevel = Map.groupBy(this.definitions, ([name]) => {
      const level = this.levels.get(name) ?? 0;
      return level < STAGES.having && !havingInputs.has(name) ? STAGES.having + level : level;
    });
    const levels = [...columnsByLevel.keys(), ...this.wrappers.keys()].sort((a, b) => a - b);
    return levels.reduce((from, level) => {
      const list = columnsByLevel.get(level)?.map(([name, sql]) => `${sql} AS ${name}`);
      return this.wrappers.get(level)?.(from) ?? `(SELECT *, ${list?.join(", ")} FROM ${from})`;
    }, source);
  }

  private getLevel(sql: string): number {
    return findGeneratedNames(sql).reduce((deepest, name) => Math.max(deepest, this.levels.get(name) ?? 0), 0);
  }
}
