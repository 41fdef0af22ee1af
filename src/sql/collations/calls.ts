/** Routes a call with a collated string to the function's rule. A function with no rule is unsupported. */
import type { AnyCall } from "../dialect";
import type { Call, FunctionDefinition, Generated } from "../function-definition";
import type { Value } from "../values";
import { COLLECTION_RULES } from "./collections";
import { passCollations } from "./rules";
import { STRING_RULES } from "./strings";
import { assertBinaryMapKeys, isCollated, rejectCollation } from "./types";

const RULES = new Map(
  Object.entries({
    "collate collation typeof isnull isnotnull coalesce nvl ifnull nvl2 if nullif equal_null like ilike":
      passCollations,
    ...STRING_RULES,
    ...COLLECTION_RULES,
  }).flatMap(([names, rule]) => names.split(" ").map((name) => [name, rule] as const)),
);

/** `values` are arguments of the function `name`, or results of its lambdas. */
export function assertCollationRule(name: string, values: readonly Value[]): void {
  if (!RULES.has(name) && values.some(isCollated)) rejectCollation(`the function ${name}`, values);
}

/** Returns a definition that applies the function's rule where a call has a collated string. */
export function withCollationRule(definition: FunctionDefinition): FunctionDefinition {
  if (definition.kind === "generator") {
    const generate = (call: Call): Generated => {
      assertCollationRule(call.name, call.args);
      return definition.compile(call);
    };
    return { ...definition, compile: generate };
  }
  const compile = (call: AnyCall): Value => {
    const values = [...call.args, ...call.withinGroup.map(({ value }) => value)];
    assertCollationRule(call.name, values);
    const rule = (values.some(isCollated) && RULES.get(call.name)) || passCollations;
    const result = rule(call, (ready) => definition.compile(ready));
    assertBinaryMapKeys(result.type);
    return result;
  };
  return { ...definition, compile };
}
