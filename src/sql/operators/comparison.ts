import { containsKind } from "../../common/data-types";
import { toCollationKey } from "../collations/keys";
import { unifyCollations } from "../collations/precedence";
import { cast } from "../casts";
import { assertOrderable } from "../coercion";
import type { ComparisonOperator } from "../parser/ast";
import { canRaise } from "../runtime-errors";
import { isIntegral } from "../types";
import {
  arrayType,
  mapEntryType,
  BOOLEAN,
  buildUnsupportedSql,
  getStructFields,
  mapElements,
  evaluateOnce,
  structValue,
  type Value,
} from "../values";
import { resolveComparisonType } from "./operand-types";

/** Returns a key that sorts in DuckDB as `value` does in Spark, where a null inside an array or a struct comes first. */
export function sortKey(value: Value): Value {
  const { type } = value;
  const prependNullFlag = (member: Value): Value =>
    evaluateOnce(member.type, [member], (each) => `row(${each.sql} IS NOT NULL, ${sortKey(each).sql})`);
  if (type.kind === "array") return mapElements(value, type.element, prependNullFlag);
  if (type.kind !== "struct") return value;
  return evaluateOnce(type, [value], (struct) => {
    const fields = getStructFields(struct).map((field) => ({ name: field.name, value: prependNullFlag(field) }));
    return `CASE WHEN ${struct.sql} IS NOT NULL THEN ${structValue(fields).sql} END`;
  });
}

/** Sorts the entries of every map in `value`, so that equal maps are equal to DuckDB too. */
export function sortMapEntries(value: Value): Value {
  const { type, sql } = value;
  if (!containsKind(type, "map")) return value;
  if (type.kind === "array") return mapElements(value, type.element, sortMapEntries);
  if (type.kind === "map") {
    const entries = sortMapEntries({ type: arrayType(mapEntryType(type)), sql: `map_entries(${sql})` });
    // Spark 4.1 turns a null value into zero as it sorts.
    const hasNull = `list_count(map_values(${sql})) < cardinality(${sql})`;
    const error = buildUnsupportedSql("grouping by a map that has a null value");
    return { type, sql: `CASE WHEN ${hasNull} THEN ${error} ELSE map_from_entries(list_sort(${entries.sql})) END` };
  }
  return evaluateOnce(type, [value], (struct) => {
    const fields = getStructFields(struct).map((field) => ({ name: field.name, value: sortMapEntries(field) }));
    return `CASE WHEN ${struct.sql} IS NOT NULL THEN ${structValue(fields).sql} END`;
  });
}

export const buildComparisonSql = (operator: ComparisonOperator, a: string, b: string): string =>
  `(${a} ${operator === "<=>" ? "IS NOT DISTINCT FROM" : operator} ${b})`;

/** How an engine compares. */
export interface ComparisonDialect {
  cast: typeof cast;
  /** For two values of one type. */
  compare(operator: ComparisonOperator, a: Value, b: Value): string;
}

export const DUCKDB_COMPARISON: ComparisonDialect = {
  cast,
  compare(operator, a, b) {
    const toOperand = (value: Value): string => {
      // The unary plus stops DuckDB from rewriting `i + 1 > 5` as `i > 4`, which hides an overflow of `i + 1`.
      if (isIntegral(value.type) && canRaise(value.sql)) return `+${value.sql}`;
      return ["=", "!=", "<=>"].includes(operator) ? value.sql : sortKey(value).sql;
    };
    return buildComparisonSql(operator, toOperand(a), toOperand(b));
  },
};

export function compare(operator: ComparisonOperator, a: Value, b: Value, engine = DUCKDB_COMPARISON): Value {
  const [left = a, right = b] = unifyCollations([a, b]);
  const { type } = assertOrderable({ type: resolveComparisonType(operator, left, right) }, operator);
  const toKey = (value: Value): Value => toCollationKey(engine.cast(value, type));
  return { type: BOOLEAN, sql: engine.compare(operator, toKey(left), toKey(right)) };
}
