/** Spark's rules for choosing one collation for several strings. */
import { containsKind, type DataType, hasCollation } from "../../common/data-types";
import { throwAnalysisError, throwUnsupported } from "../errors";
import type { Value } from "../values";
import { BINARY_COLLATION, INDETERMINATE_COLLATION } from "./names";
import { hasStructOrMap, isCollated, listCollations, setCollation } from "./types";

/**
 * In ascending order. A literal is `default`, a column `implicit`, and COLLATE `explicit`. Spark derives the precedence
 * of a call from its internal expression tree, so the compiler may know only an upper bound.
 */
const PRECEDENCES = ["default", "implicit", "at most implicit", "explicit", "at most explicit"] as const;

export type Precedence = (typeof PRECEDENCES)[number];

export const getPrecedence = ({ precedence, constant }: Value): Precedence =>
  precedence ?? (constant === undefined ? "implicit" : "default");

const getMaxPrecedence = (values: readonly Value[]): Precedence =>
  PRECEDENCES.findLast((precedence) => values.some((value) => getPrecedence(value) === precedence)) ?? "default";

const hasString = ({ type }: Value): boolean => containsKind(type, "string");

export const getCastPrecedence = (operand: Value): Precedence => (hasString(operand) ? "implicit" : "default");

/** Returns the precedence of a result of `type` that is computed from `operands`. */
export function derivePrecedence(type: DataType, operands: readonly Value[]): Precedence | undefined {
  if (!containsKind(type, "string")) return undefined;
  const strings = operands.filter(hasString);
  const max = getMaxPrecedence(strings);
  const upperBound = max.endsWith("explicit") ? "at most explicit" : "at most implicit";
  if (!hasCollation(type)) return max === "default" ? max : upperBound;
  const [collation, ...others] = listCollations(type);
  const sources = strings.filter((value) => listCollations(value.type).includes(collation));
  if (others.length > 0 || collation === INDETERMINATE_COLLATION) return upperBound;
  // A collation that no operand has comes from a lambda.
  if (sources.length === 0) return "at most explicit";
  return getMaxPrecedence(sources) === max ? max : upperBound;
}

const listDistinctCollations = (values: readonly Value[]): (string | undefined)[] => [
  ...new Set(values.flatMap(({ type }) => listCollations(type))),
];

/** Returns the collation that Spark gives all the strings in `values`. */
export function resolveCollation(values: readonly Value[]): string | undefined {
  const strings = values.filter(hasString);
  const nonDefault = listDistinctCollations(strings.filter((value) => getPrecedence(value) !== "default"));
  const max = getMaxPrecedence(strings);
  if (strings.some(hasStructOrMap) || (nonDefault.length > 1 && max.startsWith("at most"))) {
    const hint = "Give each string the same COLLATE.";
    throwUnsupported({ feature: "combining these strings, whose collations differ", hint });
  }
  const collations = listDistinctCollations(strings.filter((value) => getPrecedence(value) === max));
  if (collations.length <= 1) return collations[0];
  if (max !== "explicit") return INDETERMINATE_COLLATION;
  const names = collations.map((name) => name ?? BINARY_COLLATION).join(" and ");
  return throwAnalysisError({ message: `The explicit collations ${names} conflict.`, hint: "Keep one COLLATE." });
}

/** Gives the strings in `values` one collation. Structs and maps must have the same collations already. */
export function unifyCollations(values: readonly Value[]): readonly Value[] {
  if (!values.some(isCollated)) return values;
  const signatures = new Set(values.filter(hasString).map(({ type }) => listCollations(type).join()));
  if (signatures.size === 1) return values;
  const collation = resolveCollation(values);
  return values.map((value) => setCollation(value, collation));
}
