/** Array search and set operations. Spark keeps the order of first occurrence, and treats null as an element. */
import { assertOrderable } from "../../coercion";
import type { Call } from "../../function-definition";
import { BIGINT, BOOLEAN, type Value } from "../../values";
import { unifyArrayArguments, getElementType, hasNull, getSearchOperands } from "./operands";
import { buildValue, type FunctionEntry, type FunctionGroup, defineScalar } from "../define";
import { isAnyNull, filterList, buildCase, reuseSql, propagateNull, when } from "../sql-builders";

const removeDuplicates = (list: string): string =>
  reuseSql([list], (all) => filterList(all, (element, position) => `list_position(${all}, ${element}) = ${position}`));

function defineSetOperation(template: (a: string, b: string) => string): FunctionEntry {
  return defineScalar(2, (call) => {
    const arrays = unifyArrayArguments(call);
    return buildValue(arrays[0].type, arrays, template);
  });
}

const defineMembershipFilter = (test: "IS NULL" | "IS NOT NULL"): FunctionEntry =>
  defineSetOperation((a, b) =>
    propagateNull([a, b], removeDuplicates(filterList(a, (element) => `list_position(${b}, ${element}) ${test}`))),
  );

/** Returns null instead of false if a null element could match. */
const buildOverlap = (a: string, b: string): string =>
  buildCase(
    [
      [isAnyNull(a, b), "NULL"],
      [`list_has_any(${a}, ${b})`, "true"],
      [`len(${a}) > 0 AND len(${b}) > 0 AND (${hasNull(a)} OR ${hasNull(b)})`, "NULL"],
    ],
    "false",
  );

const buildContains = (list: string, element: string): string =>
  when(hasNull(list), when(`list_contains(${list}, ${element})`, "true"), `list_contains(${list}, ${element})`);

const buildPosition = (list: string, element: string): string =>
  propagateNull([list, element], `coalesce(list_position(${list}, ${element}), 0)`);

function compileArrayRemove(call: Call): Value {
  const operands = getSearchOperands(call);
  return buildValue(operands[0].type, operands, (list, target) =>
    propagateNull(
      [target],
      filterList(list, (element) => `${element} IS DISTINCT FROM ${target}`),
    ),
  );
}

function compileArrayDistinct(call: Call): Value {
  getElementType(assertOrderable(call.arg(0), call.name));
  return buildValue(call.arg(0).type, call.args, removeDuplicates);
}

export const ARRAY_SETS: FunctionGroup = {
  array_contains: defineScalar(2, (call) => buildValue(BOOLEAN, getSearchOperands(call), buildContains)),
  array_position: defineScalar(2, (call) => buildValue(BIGINT, getSearchOperands(call), buildPosition)),
  array_remove: defineScalar(2, compileArrayRemove),
  array_distinct: defineScalar(1, compileArrayDistinct),
  array_union: defineSetOperation((a, b) => removeDuplicates(`(${a} || ${b})`)),
  array_intersect: defineMembershipFilter("IS NOT NULL"),
  array_except: defineMembershipFilter("IS NULL"),
  arrays_overlap: defineScalar(2, (call) => buildValue(BOOLEAN, unifyArrayArguments(call), buildOverlap)),
};
