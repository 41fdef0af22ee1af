/** The shapes of the rules by which a function takes collated arguments. */
import type { AnyCall } from "../dialect";
import { withArguments } from "../functions/define";
import type { Value } from "../values";
import { toCollationKey } from "./keys";
import { unifyCollations } from "./precedence";
import { hasStructOrMap, listCollations, rejectCollation, removeCollation, setCollation } from "./types";

/** `compile` is the function's ordinary definition. */
export type CollationRule = (call: AnyCall, compile: (call: AnyCall) => Value) => Value;

export const replaceArguments = (call: AnyCall, args: readonly Value[]): AnyCall => ({
  ...call,
  ...withArguments(call, [...args]),
});

export const rejectCall = ({ name, args }: AnyCall): never => rejectCollation(`the function ${name}`, args);

/** Returns the one collation of `values`, which are strings, arrays of strings, or have no strings. */
export function getCommonCollation(call: AnyCall, values = call.args): string | undefined {
  if (values.some(hasStructOrMap)) rejectCall(call);
  return unifyCollations(values).flatMap(({ type }) => listCollations(type))[0];
}

/** For a function that moves values, or compares them only with `compare`. */
export const passCollations: CollationRule = (call, compile) => compile(call);

export const passCommonCollation: CollationRule = (call, compile) =>
  compile(replaceArguments(call, unifyCollations(call.args)));

/** For a function whose result neither depends on a collation nor has one. */
export const ignoreCollations: CollationRule = (call, compile) =>
  compile(replaceArguments(call, call.args.map(removeCollation)));

/** For a function that computes a string without comparing. */
export const keepCommonCollation: CollationRule = (call, compile) =>
  setCollation(ignoreCollations(call, compile), getCommonCollation(call));

export const keepFirstCollation: CollationRule = (call, compile) =>
  setCollation(ignoreCollations(call, compile), getCommonCollation(call, [call.arg(0)]));

/** For a function that compares its arguments, and returns none of them. */
export const compareKeys: CollationRule = (call, compile) =>
  compile(replaceArguments(call, unifyCollations(call.args).map(toCollationKey)));
