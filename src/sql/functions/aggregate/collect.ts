/** Aggregates that collect their input into an array or a string. */
import type { DataType } from "../../../common/data-types";
import { assertOrderable, coerce, requireConstant, throwTypeMismatch } from "../../coercion";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import type { AggregateCall } from "../../function-definition";
import { sortKey } from "../../operators/comparison";
import { arrayType, BINARY, castSql, STRING, type Value } from "../../values";
import { defineAggregate, type FunctionGroup } from "../define";

function compileCollectList(call: AggregateCall): Value {
  const { type, sql } = call.arg(0);
  return castSql(arrayType(type), `coalesce(${call.aggregate("list", [sql], { filter: `${sql} IS NOT NULL` })}, [])`);
}

function compileCollectSet(call: AggregateCall): Value {
  assertOrderable(call.arg(0), call.name);
  const { type, sql } = compileCollectList(call);
  return castSql(type, `list_sort(list_distinct(${sql}))`);
}

function getDelimiter(call: AggregateCall, type: DataType): Value {
  const delimiter = coerce(call.arg(1), STRING, BINARY);
  if (delimiter.type.kind !== type.kind) throwTypeMismatch(delimiter, `a ${type.kind} delimiter`);
  // A binary literal has no `constant`.
  if (!/^unhex\('\w*'\)$/.test(delimiter.sql)) requireConstant(call.arg(1), `the delimiter of ${call.name}`, type);
  return delimiter;
}

/** A missing or null delimiter is the empty string. */
function compileListagg(call: AggregateCall): Value {
  const { type, sql } = coerce(call.arg(0), STRING, BINARY);
  if (call.distinct && call.withinGroup.some(({ value }, index) => index > 0 || value.sql !== sql)) {
    const hint = "Order by the same string expression.";
    throwAnalysisError({ message: "With DISTINCT, the WITHIN GROUP order must be the aggregated value.", hint });
  }
  if (call.windowed && call.withinGroup.length > 0) {
    throwUnsupported({ feature: `${call.name} with WITHIN GROUP and OVER`, hint: "Use GROUP BY and a join." }, type);
  }
  const hasDelimiter = call.args.length > 1 && call.arg(1).constant !== null;
  // Hexadecimal text has the order of its bytes.
  const toText = (value: Value): string => (value.type.kind === "binary" ? `hex(${value.sql})` : sortKey(value).sql);
  const delimiter = hasDelimiter ? toText(getDelimiter(call, type)) : "''";
  const sortItems = call.withinGroup.map(({ value, descending, nullsFirst }) => {
    const key = toText(assertOrderable(value, "ORDER BY"));
    return `${key} ${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
  });
  const joined = call.aggregate("string_agg", [toText({ type, sql }), delimiter], { orderBy: sortItems.join(", ") });
  return castSql(type, type.kind === "binary" ? `unhex(${joined})` : joined);
}

export const COLLECT: FunctionGroup = {
  "collect_list array_agg": defineAggregate(1, compileCollectList),
  collect_set: defineAggregate(1, compileCollectSet),
  "listagg string_agg": defineAggregate(
    [1, 2],
    compileListagg,
    "The delimiter is a literal. No `WITHIN GROUP` together with `OVER`.",
  ),
};
