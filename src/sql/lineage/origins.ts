/**
 * What the compiler resolved: a statement as a graph with no alias, star or common table left in it.
 * Lineage, digests and the soundness of incremental loads are all read from it.
 */
import type { Expression } from "../parser/ast";
import type { Value } from "../values";

/** The derivation of a value. */
export interface Origin {
  kind:
    | "column" // Stored in the table that `rows` is.
    | "field"
    | "entry" // Of a map, reached with a dot.
    | "scalar"
    | "aggregate"
    | "window"
    | "subquery"
    | "parameter" // Of a lambda.
    | "generated"
    | "joined" // Distinguishes a column of a join's right side from the same column on the left.
    | "padded" // Null where an outer join finds no match.
    | "rolled up" // Null in some grouping sets.
    | "stacked" // By a set operation, or by VALUES.
    | "unknown"; // Unsupported, so it may depend on anything that the statement reads.
  /** With `node`, distinguishes it from others of its kind on the same operands. */
  label: string;
  pos: number;
  /** The inputs that determine the value. */
  operands: Origin[];
  /** The inputs that only select the rows from which it is computed. */
  conditions?: Origin[];
  rows?: RowOrigin;
  node?: Expression;
}

/** The derivation of a set of rows. */
export interface RowOrigin {
  /** As a user would name it, such as `LEFT JOIN`. A stored table is `TABLE`. */
  clause: string;
  /** The name of a table or, for other clauses, text that distinguishes two of the same kind. */
  label?: string;
  pos: number;
  inputs: RowOrigin[];
  conditions: Origin[];
  /** The compiler cannot analyze this clause. */
  unknown?: boolean;
}

export type Traced = Value & { origin: Origin };

export const createOrigin = (kind: Origin["kind"], label: string, pos: number, operands: Origin[] = []): Origin => ({
  kind,
  label,
  pos,
  operands,
});

export const getOrigins = (values: readonly Traced[]): Origin[] => values.map(({ origin }) => origin);

export const createUnknownOrigin = (pos: number): Origin => createOrigin("unknown", "", pos);

export const deriveRowOrigin = (
  input: RowOrigin,
  clause: string,
  pos: number,
  conditions: Origin[],
  label?: string,
): RowOrigin => ({
  clause,
  label,
  pos,
  inputs: [input],
  conditions,
});

/** Creates the origin of rows that have no input, such as those of VALUES. */
export const createRowSource = (clause: string, pos: number, conditions: Origin[] = []): RowOrigin => ({
  clause,
  pos,
  inputs: [],
  conditions,
});

/** A number for the next join or generator on these rows, which no earlier one has. */
export function getNextOrdinal(rows: RowOrigin): number {
  let count = 0;
  for (let each: RowOrigin | undefined = rows; each; each = each.inputs[0]) {
    if (each.inputs.length > 1 || each.clause === "LATERAL VIEW") count++;
  }
  return count;
}
