import type { RowOrigin, Traced } from "../lineage/origins";
import type { Expression, Identifier, TableReference, Window } from "../parser/ast";
import type { Value } from "../values";
import { type Compilation, isColumnReference } from "./compilation";
import type { Grouping } from "./grouping";
import type { Steps } from "./steps";

/** Its name is empty where it is an expression without an alias. */
export interface NamedValue extends Traced {
  name: string;
  /** Spark's name for a select item with no alias, by which the clauses after it can refer to it. */
  generatedName?: string;
}

export interface SourceColumn extends NamedValue {
  /** The alias, or the database and table, in lower case. */
  qualifier: string[];
  /** Set where the qualifier is that of a table without an alias. */
  table?: TableReference;
  /** A key of JOIN ... USING, which `*` leaves out. */
  hidden?: boolean;
}

/** A compiled FROM item. */
export interface Relation {
  sql: string;
  columns: SourceColumn[];
  origin: RowOrigin;
  /** It has further columns that only Spark knows, as after a script. */
  open: boolean;
  /** It is grouped again for each row of an outer query. */
  regrouped?: boolean;
}

/** A compiled query, whose columns have yet to be cast or named. */
export interface Rows {
  columns: NamedValue[];
  origin: RowOrigin;
  open: boolean;
  /** The SELECT with this select list, which is written in terms of `columns`. */
  select(list: string): string;
  /** Lets a long chain of set operations stay flat. */
  chain?: { operator: string; sql: string };
  regrouped?: boolean;
  /** The columns of FROM, if `select` can still take them. */
  inputColumns?: SourceColumn[];
}

/** How a subquery sees the query around it. */
interface Correlation {
  context: Context;
  /** The generated names that it has taken from there. */
  used: Set<string>;
  /** Where it has done so. */
  positions: number[];
  /** Its conditions so far for which `findComputedEqualities` holds. */
  computedEqualities: Expression[];
  /** One of the values that it has taken holds a map. */
  usesMap?: boolean;
  /** It is the subquery of IN or EXISTS. */
  isPredicate: boolean;
}

/** The scope that a query inherits from the enclosing one. */
export interface Environment {
  compilation: Compilation;
  commonTables: ReadonlyMap<string, Relation>;
  outer?: Correlation;
}

/** The scope of an expression. */
export interface Context extends Environment {
  /** Completes "... is not allowed in". */
  clause: string;
  input: Pick<Relation, "columns" | "open">;
  /** Of the lambdas around it. */
  parameters?: ReadonlyMap<string, Value>;
  /** The select list by name, for clauses that may use its aliases. */
  aliases?: { names: string[]; valueOf(name: Identifier): Traced | undefined; before: "input" | "outer" };
  /** The aliases of the select list, in lower case, whether or not this clause may use them. */
  selected?: string[];
  /** Conditions that each drop the row unless they hold, so that null is as good as false. */
  required?: Expression[];
  /** Its expressions are evaluated once in the whole statement. */
  isSingleRow?: boolean;
  /** Present where the rows are groups. */
  grouping?: Grouping;
  /** ORDER BY sees only the select list and the plain keys of `grouping`. */
  hidesComputedKeys?: boolean;
  /** Present in ON: may make a subquery a column of one of the two sides. */
  beforeJoin?(sql: string, outerNames: ReadonlySet<string>, pos: number): string;
  /** Present where window functions are allowed. */
  windows?: { steps: Steps; named: ReadonlyMap<string, Window | Identifier> };
}

export const SELECT_LIST = "this select list";
export const AGGREGATE = "another aggregate";

const NO_INPUT: Context["input"] = { columns: [], open: false };

export function createContext(
  { compilation, commonTables, outer }: Environment,
  clause: string,
  input = NO_INPUT,
): Context {
  return { compilation, commonTables, outer, clause, input };
}

export const createSubqueryEnvironment = (
  context: Context,
  used = new Set<string>(),
  isPredicate = false,
): Environment => ({
  compilation: context.compilation,
  commonTables: context.commonTables,
  outer: { context, used, positions: [], computedEqualities: [], isPredicate },
});

/** Wraps `rows` as a FROM item whose columns have new generated names. */
export function toRelation(compilation: Compilation, rows: Rows): Relation {
  const list: string[] = [];
  const names = new Map<string, string>();
  const columns = rows.columns.map(({ name, type, sql, untyped, origin }) => {
    // A column selected twice under one name is still one column, and so not ambiguous.
    const key = `${sql} ${name.toLowerCase()}`;
    let generated = isColumnReference(sql) ? names.get(key) : undefined;
    if (!generated) {
      generated = compilation.generateName(name);
      names.set(key, generated);
      list.push(`${sql} AS ${generated}`);
    }
    return { name, type, sql: generated, untyped, origin, qualifier: [] };
  });
  const { open, regrouped, origin } = rows;
  return { sql: `(${rows.select(list.join(", "))})`, columns, open, regrouped, origin };
}

/** Like `toRelation`, but the columns of FROM keep their qualifiers. Those that `rows` lacks need a qualifier. */
export function toScopedRelation(compilation: Compilation, rows: Rows): Relation {
  const { inputColumns = [] } = rows;
  const inputs = rows.columns.map(({ sql, name }) =>
    inputColumns.find((each) => each.sql === sql && each.name === name),
  );
  const hidden = inputColumns.filter((column) => column.qualifier.length > 0 && !inputs.includes(column));
  const relation = toRelation(compilation, { ...rows, columns: [...rows.columns, ...hidden] });
  const columns = relation.columns.map((column, index) => {
    const { qualifier = [], table } = [...inputs, ...hidden][index] ?? {};
    return { ...column, qualifier, table, hidden: index >= inputs.length };
  });
  return { ...relation, columns };
}

export function toRows({ sql, columns, open, regrouped, origin }: Relation): Rows {
  return { columns, open, regrouped, origin, select: (list) => `SELECT ${list} FROM ${sql}` };
}
