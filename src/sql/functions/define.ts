/** Factories for function definitions, and accessors for the arguments of a call. */
import type { DataType } from "../../common/data-types";
import { coerce, requireConstant, throwTypeMismatch } from "../coercion";
import type { AggregateCall, Call, FunctionDefinition, Generated } from "../function-definition";
import { throwAnalysisError, throwUnsupported } from "../errors";
import { isInterval } from "../types";
import { INT, nullValue, STRING, castSql, type Value } from "../values";
import { isAnyNull, reuseSql, when } from "./sql-builders";

export type FunctionEntry = FunctionDefinition & {
  /** The function's limitations on DuckDB, in Markdown, for the manual. */
  limits?: string;
};

export type ScalarEntry = FunctionEntry & { kind: "scalar" };

/** Definitions by name. A key lists all names that share a definition, separated by spaces. */
export type FunctionGroup = Record<string, FunctionEntry>;

export type Arity = number | readonly [number, number];

export const VARIADIC = Infinity;

export const toArityRange = (arity: Arity): readonly [number, number] =>
  typeof arity === "number" ? [arity, arity] : arity;

export function defineScalar(arity: Arity, compile: (call: Call) => Value, limits?: string): ScalarEntry {
  return { kind: "scalar", arity: toArityRange(arity), compile, limits };
}

export function defineAggregate(arity: Arity, compile: (call: AggregateCall) => Value, limits?: string): FunctionEntry {
  return { kind: "aggregate", arity: toArityRange(arity), compile, limits };
}

export function defineGenerator(arity: Arity, compile: (call: Call) => Generated, limits?: string): FunctionEntry {
  return { kind: "generator", arity: toArityRange(arity), compile, limits };
}

/** Builds a value of `type` from the SQL of `values`. `template` may repeat its operands. */
export function buildValue(type: DataType, values: readonly Value[], template: (...sql: string[]) => string): Value {
  const operands = values.map((value) => value.sql);
  return castSql(type, reuseSql(operands, template));
}

export const isTryCall = ({ name }: Call): boolean => name.startsWith("try_");

/**
 * `result` is null for invalid input. Raises `error` there, unless one of `operands` is null or the call is the
 * function's `try_` form.
 */
export const raiseOnNull = (call: Call, result: string, operands: string[], error: string): string =>
  isTryCall(call)
    ? result
    : reuseSql([result], (sql) => when(`${sql} IS NULL AND NOT (${isAnyNull(...operands)})`, error, sql));

/** The type of a parameter or, for an optional one, its default. */
type Parameter = DataType | Value;

/** Defines a scalar function with one signature. Arguments are implicitly cast to `parameters`. */
export function defineTyped(
  parameters: readonly Parameter[],
  resultType: DataType,
  template: (...sql: string[]) => string,
  limits?: string,
): ScalarEntry {
  const requiredCount = parameters.filter((parameter) => "kind" in parameter).length;
  const coerceArguments = (call: Call): Value[] =>
    parameters.map((parameter, i) =>
      "kind" in parameter ? coerce(call.arg(i), parameter) : coerce(call.args[i] ?? parameter, parameter.type),
    );
  return defineScalar(
    [requiredCount, parameters.length],
    (call) => buildValue(resultType, coerceArguments(call), template),
    limits,
  );
}

/** For arguments that Spark does not cast. Returns `value` if its type is void or one of `kinds`. */
export function requireKind(value: Value, ...kinds: DataType["kind"][]): Value {
  return value.type.kind === "void" || kinds.includes(value.type.kind)
    ? value
    : throwTypeMismatch(value, kinds.join(" or "));
}

export const INTEGRAL_KINDS = ["tinyint", "smallint", "int", "bigint"] as const;
export const NUMERIC_KINDS = [...INTEGRAL_KINDS, "decimal", "float", "double"] as const;

export const withArguments = (call: Call, args: Value[]): Call => ({
  ...call,
  args,
  arg: (index) => args[index] ?? call.arg(index),
});

/** Adds a check that the first argument, which Spark does not cast, has one of `kinds`. */
export const withInputKinds = (kinds: readonly DataType["kind"][], entry: ScalarEntry): ScalarEntry => ({
  ...entry,
  compile(call: Call): Value {
    requireKind(call.arg(0), ...kinds);
    return entry.compile(call);
  },
});

/** Makes `entry` return a null of `type` if any argument is a literal NULL. */
export const withNullFolding = (type: DataType, entry: ScalarEntry): ScalarEntry => ({
  ...entry,
  compile: (call: Call) =>
    call.args.some(({ constant }) => constant === null) ? nullValue(type) : entry.compile(call),
});

/** Attaches the arguments to `value` as `literals`, if all are literals. */
export function withLiterals({ args }: Call, value: Value): Value {
  const literals = args.flatMap(({ constant }) => (constant === undefined ? [] : [constant]));
  return literals.length === args.length ? { ...value, literals } : value;
}

export const getStringArg = (call: Call, index: number): Value => coerce(call.arg(index), STRING);

export const getIntArg = (call: Call, index: number): Value => coerce(call.arg(index), INT);

/** Returns an argument that must be a literal. `resultType` is reported if the call is unsupported. */
export function getLiteralString(call: Call, index: number, description: string, resultType?: DataType): string {
  const text = requireConstant(call.arg(index), `${description} of ${call.name}`, resultType);
  return text === null
    ? throwUnsupported(
        { feature: `null as ${description} of ${call.name}`, hint: "Write a typed NULL in place of the call." },
        resultType,
      )
    : String(text);
}

export function getLiteralInt(call: Call, index: number, description: string, resultType?: DataType): number {
  const text = getLiteralString(call, index, description, resultType);
  if (isInterval(call.arg(index).type)) throwTypeMismatch(call.arg(index), `an integer as ${description}`);
  return /^-?\d+$/.test(text)
    ? Number(text)
    : throwAnalysisError(`Expected an integer as ${description}, but got "${text}".`);
}

export function getPositiveLiteral(call: Call, index: number, description: string, resultType?: DataType): number {
  const value = getLiteralInt(call, index, description, resultType);
  return value > 0 ? value : throwAnalysisError(`Expected 1 or more as ${description}, but got ${value}.`);
}

export function getLiteralBoolean(call: Call, index: number, description: string, resultType?: DataType): boolean {
  if (call.arg(index).type.kind !== "boolean") throwAnalysisError(`Expected true or false as ${description}.`);
  return getLiteralString(call, index, description, resultType) === "true";
}
