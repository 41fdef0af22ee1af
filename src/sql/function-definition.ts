/**
 * How a Spark function is given to the compiler. `compile` checks and casts the arguments, and returns Spark's type
 * with DuckDB SQL; it may throw an AnalysisError or an UnsupportedSqlError. Arguments never hold an aggregate or a window function,
 * only columns that stand for them, so they may be used inside lambdas.
 */
import type { Operator } from "./parser/ast";
import type { Value } from "./values";

export interface Call {
  /** In lower case, as called: one definition may serve several names. */
  name: string;
  /** As many as `arity` allows. `count(*)` arrives as `count(1)`; any other `*` is expanded. Lambdas are null here. */
  args: Value[];
  /** No argument depends on a row or is volatile. */
  hasConstantArguments(): boolean;
  /** The call is evaluated once in the whole statement. */
  isSingleRow: boolean;
  /** Returns the argument at `index`, which `arity` guarantees. */
  arg(index: number): Value;
  /** An operator on any values, for the functions that are another way to write one. */
  operate(operator: Operator, operands: Value[]): Value;
  /** Like `operate`, but an overflow, a divisor of zero or a malformed string returns null. */
  tryOperate(operator: Operator, operands: Value[]): Value;
  /** Returns the parameter count of the lambda at `index`. */
  lambdaArity(index: number): number;
  /** Compiles the body of the lambda at `index` with `parameters`. Extra parameters are ignored. */
  applyLambda(index: number, parameters: Value[]): Value;
}

export interface AggregateCall extends Call {
  distinct: boolean;
  /** `IGNORE NULLS` was written. */
  ignoreNulls: boolean;
  /** The keys of `WITHIN GROUP (ORDER BY ...)`, for listagg and mode. Empty if the call has none. */
  withinGroup: { value: Value; descending: boolean; nullsFirst: boolean }[];
  /** The call has an OVER clause. */
  windowed: boolean;
  /**
   * Computes a DuckDB aggregate with the call's DISTINCT, FILTER and OVER, and returns a column that holds it.
   * May be called several times. `filter` is a further condition on the rows.
   */
  aggregate(duckFunction: string, args: string[], options?: { filter?: string; orderBy?: string }): string;
}

export interface WindowCall extends Call {
  ignoreNulls: boolean;
  /** Computes a DuckDB call, such as `lead(x, 1)`, over the call's window, and returns a column that holds it. */
  over(duckCall: string): string;
}

export interface Generated {
  /** An array with one element to a row. */
  rows: Value;
  /** The columns of one row, with Spark's default names. Each must be null where the element is null. */
  columns(element: Value): (Value & { name: string })[];
  /** An empty or null array still gives one row. `LATERAL VIEW OUTER` does that to any generator. */
  outer?: boolean;
}

interface Definition<Kind, C, Result> {
  kind: Kind;
  /** The fewest and the most arguments. */
  arity: readonly [number, number];
  /** The result may differ between two runs on the same input. */
  volatile?: boolean;
  /** For a function that takes named arguments: the name of each parameter, and the default of an optional one. */
  parameters?: readonly (readonly [name: string, defaultValue?: string | null])[];
  compile(call: C): Result;
}

type ScalarFunction = Definition<"scalar", Call, Value>;
type AggregateFunction = Definition<"aggregate", AggregateCall, Value>;
type WindowFunction = Definition<"window", WindowCall, Value>;
export type GeneratorFunction = Definition<"generator", Call, Generated>;
export type FunctionDefinition = ScalarFunction | AggregateFunction | WindowFunction | GeneratorFunction;
export type FunctionKind = FunctionDefinition["kind"];
