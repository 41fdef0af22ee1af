/** The syntax tree of a query. Every `pos` and `end` is an offset in the SQL text. */
import type { DataType } from "../../common/data-types";

export interface Identifier {
  /** As written, without its quotes. */
  text: string;
  pos: number;
  end: number;
}

export type ArithmeticOperator = "+" | "-" | "*" | "/" | "%" | "div" | "&" | "|" | "^";
export type ComparisonOperator = "=" | "!=" | "<" | "<=" | ">" | ">=" | "<=>";

/**
 * The operands of `case` are pairs of a condition and a result, then the ELSE; `case of` has its subject before them.
 * Those of `like` and `ilike` are the text, the pattern and the escape character.
 */
export type Operator =
  | ArithmeticOperator
  | ComparisonOperator
  | ("negate" | "positive" | "~" | "and" | "or" | "not" | "is null")
  | ("in" | "between" | "like" | "ilike" | "case" | "case of" | "[]");

export interface Literal {
  type: DataType;
  /** Null for NULL, hexadecimal for binary, a count for an interval, and otherwise what any engine casts to the type. */
  text: string | null;
}

interface Node<Kind> {
  kind: Kind;
  pos: number;
  /** The start and end offsets of its text. Nodes that the parser synthesizes may lack them. */
  span?: [pos: number, end: number];
}

export interface CallExpression extends Node<"call"> {
  name: string;
  operands: Expression[];
  /** The name before `=>` of each operand, if any operand has one. */
  argumentNames?: (Identifier | undefined)[];
  distinct?: boolean;
  withinGroup?: SortItem[];
  filter?: Expression;
  ignoreNulls?: boolean;
  over?: Window | Identifier;
}

export interface SubqueryExpression extends Node<"subquery"> {
  use: "scalar" | "exists" | "in";
  /** The left operands of IN. */
  operands: Expression[];
  query: Query;
}

export interface StarExpression extends Node<"star"> {
  qualifier: Identifier[];
  /** The paths of the columns or fields that EXCEPT removes. */
  except?: Identifier[][];
  /** For `|> SET`: the new value of one column. */
  replacement?: { name: Identifier; expression: Expression };
  /** For the GROUP BY of `|> AGGREGATE`: the integer that selects one column. */
  position?: Expression;
}

export type LambdaExpression = Node<"lambda"> & { parameters: Identifier[]; body: Expression };

export type Expression =
  | CallExpression
  | SubqueryExpression
  | StarExpression
  | LambdaExpression
  | (Node<"literal"> & Literal)
  | (Node<"name"> & { parts: Identifier[] })
  | (Node<"time"> & { micros: number })
  | (Node<"parameter"> & { name: string })
  | (Node<"operator"> & { operator: Operator; operands: Expression[] })
  | (Node<"cast"> & { operands: [Expression]; type: DataType; isTry: boolean })
  | (Node<"field"> & { operands: [Expression]; name: Identifier })
  | (Node<"alias"> & { operands: [Expression]; name: Identifier })
  | (Node<"unsupported"> & { feature: string; hint?: string; operands: Expression[] });

export interface SortItem {
  expression: Expression;
  descending: boolean;
  nullsFirst: boolean;
}

/** No offset means UNBOUNDED, but for the current row. */
export interface FrameBound {
  side: "preceding" | "current row" | "following";
  offset?: Expression;
}

export interface Window {
  partitionBy: Expression[];
  orderBy: SortItem[];
  frame?: { unit: "rows" | "range"; start: FrameBound; end: FrameBound };
}

export interface Alias {
  name: Identifier;
  columns?: Identifier[];
}

/** An earlier state of a table. It has one of the two. */
export interface Version {
  /** In decimal: an id does not fit a number. */
  snapshot?: string;
  /** As `toISOString` writes it. */
  timestamp?: string;
}

export interface TableReference extends Node<"table"> {
  parts: Identifier[];
  /** `end` is that of the clause. */
  version?: Version & { end: number };
  /** Where an alias stands, or would. */
  aliasPos: number;
  aliased: boolean;
  /** Where TABLE stands, in `TABLE name`. */
  keywordPos?: number;
}

export interface Join extends Node<"join"> {
  type: "inner" | "left" | "right" | "full" | "semi" | "anti";
  left: FromItem;
  right: FromItem;
  on?: Expression;
  using?: Identifier[] | "natural";
}

export interface LateralView extends Node<"lateral view"> {
  input: FromItem;
  generator: CallExpression;
  outer: boolean;
  alias: Alias;
}

export interface Aliased<T> {
  item: T;
  alias?: Identifier;
}

export interface Pivot extends Node<"pivot"> {
  input: FromItem;
  aggregates: Aliased<Expression>[];
  columns: Expression[];
  values: Aliased<Expression>[];
}

export interface Unpivot extends Node<"unpivot"> {
  input: FromItem;
  keepsNulls: boolean;
  valueNames: Identifier[];
  labelName: Identifier;
  /** Each has a column for each of `valueNames`, and becomes a row. */
  groups: Aliased<Expression[]>[];
}

/** An item of the FROM clause. */
export type FromItem =
  | TableReference
  | Join
  | LateralView
  | Pivot
  | Unpivot
  /** With `keepsScope`, the table aliases inside `query` are visible outside it, as after a pipe operator. */
  | (Node<"derived"> & { query: Query; lateral: boolean; keepsScope?: boolean })
  | (Node<"table function"> & { call: CallExpression; lateral: boolean })
  | (Node<"aliased"> & { input: FromItem; alias: Alias })
  /** With `reshapes`, the columns that come out are others. */
  | (Node<"unsupported"> & { feature: string; hint?: string; input: FromItem; reshapes: boolean });

export interface SelectItem {
  expression: Expression;
  /** Several only for a generator. */
  aliases: Identifier[];
}

export interface GroupBy {
  pos: number;
  keys: Expression[];
  /** For ROLLUP, CUBE and GROUPING SETS: the sets, as members of `keys`. */
  sets?: Expression[][];
}

export interface Select extends Node<"select"> {
  distinct: boolean;
  items: SelectItem[];
  from?: FromItem;
  where?: Expression;
  groupBy?: GroupBy;
  having?: Expression;
  windows: Map<string, Window | Identifier>;
  /** Set if this stands for a pipe operator. Only AGGREGATE takes aggregate functions. */
  pipeOperator?: "SELECT" | "AGGREGATE";
}

export interface SetOperation extends Node<"set operation"> {
  operator: "UNION" | "INTERSECT" | "EXCEPT";
  all: boolean;
  left: QueryBody;
  right: QueryBody;
}

export type Values = Node<"values"> & { rows: Expression[][] };

export interface CommonTable {
  alias: Alias;
  query: Query;
  /** It follows WITH RECURSIVE, and `query` reads it. */
  isRecursive: boolean;
  maxLevel?: number;
}

export interface Query extends Node<"query"> {
  with: CommonTable[];
  body: QueryBody;
  orderBy: SortItem[];
  distributeBy: Expression[];
  limit?: Expression;
  offset?: Expression;
}

export type QueryBody = Select | SetOperation | Values | Query;

/** Serializes `tree` so that subtrees that differ only in their offsets are equal. */
export const serializeWithoutPositions = (tree: unknown): string =>
  JSON.stringify(tree, (key, value: unknown) => {
    if (key === "span" || (typeof value === "number" && /^(pos|end|aliasPos|keywordPos)$/.test(key))) return undefined;
    if (value instanceof Map) return [...value];
    return typeof value === "bigint" ? String(value) : value;
  });

export const getLowerCaseText = ({ text }: Identifier): string => text.toLowerCase();
export const joinIdentifiers = (parts: readonly Identifier[]): string => parts.map(({ text }) => text).join(".");
