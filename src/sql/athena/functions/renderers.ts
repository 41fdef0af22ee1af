/** Renders a function call for Athena. Its definition has already checked the arguments and inferred the type. */
import type { DataType } from "../../../common/data-types";
import type { AnyCall } from "../../dialect";
import { throwUnsupported } from "../../errors";
import { findCommonType } from "../../types";
import type { Value } from "../../values";
import { cast } from "../casts";

/** Returns Trino SQL of a type that casts to `result` without loss. */
export type FunctionRenderer = (call: AnyCall, result: DataType) => string;

/** By name. A key may have several names, separated by spaces. */
export type RendererMap = Record<string, FunctionRenderer>;

export const throwUnsupportedArguments = ({ name }: AnyCall, result?: DataType): never =>
  throwUnsupported(`${name} with these arguments`, result);

/** Casts the arguments to `types`. A call with more arguments is unsupported. */
export function withArgumentTypes(types: DataType[], render: (...sql: string[]) => string): FunctionRenderer {
  return (call, result) => {
    if (call.args.length > types.length) throwUnsupportedArguments(call, result);
    return render(...call.args.map((value, i) => cast(value, types[i] ?? value.type).sql));
  };
}

/** A call that fails `test` is unsupported. */
export function renderIf(
  test: (args: Value[], result: DataType) => boolean,
  render: FunctionRenderer,
): FunctionRenderer {
  return (call, result) => (test(call.args, result) ? render(call, result) : throwUnsupportedArguments(call, result));
}

export const castAll = (values: Value[], type: DataType): string[] => values.map((value) => cast(value, type).sql);

export const castToCommonType = (values: Value[]): string[] =>
  castAll(values, findCommonType(values.map(({ type }) => type)) ?? throwUnsupported("these types together"));

export const isAtLeast = (value: Value | undefined, minimum: number): boolean =>
  typeof value?.constant === "number" && value.constant >= minimum;

export const isNonEmptyLiteral = (value?: Value): boolean =>
  typeof value?.constant === "string" && value.constant !== "";
