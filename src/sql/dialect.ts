/** The operations that differ between target engines. Any member may throw an UnsupportedSqlError. */
import type { AggregateCall, Call, FunctionDefinition, GeneratorFunction, WindowCall } from "./function-definition";
import type { ComparisonDialect } from "./operators/comparison";
import type { LikeOptions } from "./operators/like";
import type { Clauses } from "./analyzer/clauses";
import type { ArithmeticOperator, Literal } from "./parser/ast";
import { isDatetime, isInterval } from "./types";
import type { evaluateOnce, structValue, Value } from "./values";

export type AnyCall = AggregateCall & WindowCall;

/** The rows that a generator adds. */
export interface Expansion {
  columns: (Value & { name: string })[];
  /** A FROM item with the columns of `from` and the generator's. */
  expand(from: string): string;
}

export interface Dialect extends ComparisonDialect, Clauses {
  evaluateOnce: typeof evaluateOnce;
  sortKey(value: Value): Value;
  /** What GROUP BY compares in place of `value`, if the engine's equality differs from Spark's. */
  groupingKey?(value: Value): Value;
  /** Absent if the engine cannot remove a field with `* EXCEPT`. */
  struct?: typeof structValue;
  supportsRecursion?: boolean;
  supportsCollations?: boolean;
  literal(literal: Literal): Value;
  runDate(): Value;
  arithmetic(operator: ArithmeticOperator, a: Value, b: Value): Value;
  /** Adds or subtracts two intervals of one type, if the plain operator will not do. */
  addIntervals?(operator: "+" | "-", a: Value, b: Value): Value;
  /** AND or OR outside a filter, if the engine would evaluate operands there that Spark skips. */
  shortCircuit?(operator: "and" | "or", conditions: string[]): string | undefined;
  negate(number: Value): Value;
  like(subject: Value, pattern: Value, options: LikeOptions): Value;
  field(base: Value, name: string): Value;
  subscript(base: Value, index: Value): Value;
  /** Moves a date or a timestamp, keeping its type. */
  shift(moment: Value, unit: "month" | "day" | "microsecond", amount: string): Value;
  /** Multiplies or divides an interval by a number, rounding half up. The result has the interval's type. */
  scale(interval: Value, operator: "*" | "/", factor: Value): Value;
  /** Wraps the sort key of a RANGE frame, to raise an error where one of `offsets`, such as `+ 1`, overflows it. */
  checkFrameKey?(key: Value, offsets: string[]): Value;
  microsecondsBetween(start: Value, end: Value): string;
  call(definition: Exclude<FunctionDefinition, GeneratorFunction>, call: AnyCall): Value;
  /** `newName` returns an unused column name. */
  generate(definition: GeneratorFunction, call: Call, outer: boolean, newName: () => string): Expansion;
}

/** Returns the value of a literal as a `Constant`, or undefined if a number cannot hold it exactly. */
export function getLiteralConstant({ type, text }: Literal): Value["constant"] {
  if (text === null) return null;
  if (type.kind === "boolean") return text === "true";
  if (type.kind === "string" || isDatetime(type)) return text;
  const exact =
    type.kind === "bigint" || isInterval(type) ? Number.isSafeInteger(Number(text)) : type.kind !== "binary";
  return exact ? Number(text) : undefined;
}
