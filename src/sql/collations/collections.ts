/** The collation rules of array, map and aggregate functions. */
import { cast } from "../casts";
import type { AnyCall } from "../dialect";
import { buildValue } from "../functions/define";
import { bindSql, filterList, mapList, propagateNull } from "../functions/sql-builders";
import { castSql, STRING, type Value } from "../values";
import { buildKeySql, toCollationKey } from "./keys";
import {
  type CollationRule,
  compareKeys,
  getCommonCollation,
  keepFirstCollation,
  passCollations,
  passCommonCollation,
  rejectCall,
  replaceArguments,
} from "./rules";
import { isCollated } from "./types";

type KeyBuilder = (text: string) => string;

function createKeyBuilder(call: AnyCall, values = call.args): KeyBuilder {
  const name = getCommonCollation(call, values);
  return (text) => buildKeySql(text, name);
}

const removeDuplicates = (list: string, toKey: KeyBuilder): string =>
  bindSql(list, (all) =>
    bindSql(mapList(all, toKey), (keys) =>
      filterList(all, (_, position) => `list_position(${keys}, ${keys}[${position}]) = ${position}`),
    ),
  );

/** A stable sort of a list of strings, in which null is the least element. */
function sortByKey(list: string, toKey: KeyBuilder, isDescending: boolean): string {
  const entries = mapList(list, (element, position) => {
    const rank = `${isDescending ? "-" : ""}${position}`;
    return `row(${element} IS NOT NULL, ${toKey(element)}, ${rank}, ${element})`;
  });
  return mapList(`list_sort(${entries}, '${isDescending ? "DESC" : "ASC"}')`, (entry) => `${entry}[4]`);
}

/** Of equal strings, Spark returns the first. */
const selectExtreme = (list: string, toKey: KeyBuilder, direction: string): string =>
  bindSql(list, (all) =>
    bindSql(mapList(all, toKey), (keys) => `${all}[list_position(${keys}, list_${direction}(${keys}))]`),
  );

const isStringArray = ({ type }: Value): boolean => type.kind === "array" && type.element.kind === "string";

/** `template` gets the SQL of the arguments. The ordinary definition checks them, and gives the type of the result. */
const createListRule =
  (template: (call: AnyCall, toKey: KeyBuilder, ...sql: string[]) => string): CollationRule =>
  (call, compile) => {
    const { type } = passCommonCollation(call, compile);
    if ((type.kind === "array" ? type.element : type).kind !== "string") rejectCall(call);
    const toKey = createKeyBuilder(call);
    const operands = call.args.map((value) => (value.type.kind === "void" ? cast(value, STRING) : value));
    return buildValue(type, operands, (...sql) => template(call, toKey, ...sql));
  };

const compileSetFilter = createListRule((call, toKey, a, b) => {
  const test = call.name === "array_except" ? "IS NULL" : "IS NOT NULL";
  const kept = bindSql(mapList(b, toKey), (keys) =>
    filterList(a, (element) => `list_position(${keys}, ${toKey(element)}) ${test}`),
  );
  return propagateNull([a, b], removeDuplicates(kept, toKey));
});

const compileSortArray = createListRule((call, toKey, list) => {
  const isAscending = call.args[1] ? call.args[1].constant : true;
  return typeof isAscending === "boolean" ? sortByKey(list, toKey, !isAscending) : rejectCall(call);
});

const compileMinOrMax: CollationRule = (call) => {
  const value = call.arg(0);
  if (value.type.kind !== "string") rejectCall(call);
  return castSql(value.type, call.aggregate(`arg_${call.name}`, [value.sql, toCollationKey(value).sql]));
};

const compileListagg: CollationRule = (call, compile) => {
  if (!call.distinct || !isCollated(call.arg(0))) {
    const toKey = call.distinct ? (value: Value): Value => value : toCollationKey;
    const withinGroup = call.withinGroup.map((item) => ({ ...item, value: toKey(item.value) }));
    return keepFirstCollation({ ...call, withinGroup }, compile);
  }
  const toKey = createKeyBuilder(call, [call.arg(0)]);
  const aggregate: AnyCall["aggregate"] = (_name, [text = "", delimiter]) => {
    const unique = removeDuplicates(call.aggregate("list", [text]), toKey);
    const sorted = sortByKey(unique, toKey, call.withinGroup[0]?.descending === true);
    return `list_aggregate(${sorted}, 'string_agg', ${delimiter})`;
  };
  return keepFirstCollation({ ...call, aggregate }, compile);
};

/** DISTINCT would compare the values as binary strings. */
const passWithoutDistinct: CollationRule = (call, compile) => (call.distinct ? rejectCall(call) : compile(call));

export const COLLECTION_RULES: Record<string, CollationRule> = {
  "array size cardinality array_size slice flatten array_repeat array_compact struct named_struct": passCollations,
  "map map_from_arrays map_from_entries map_keys map_values map_entries": passCollations,
  "transform filter exists forall zip_with transform_values map_filter": passCollations,
  "explode explode_outer posexplode posexplode_outer inline inline_outer": passCollations,
  "get element_at try_element_at": (call, compile) => (isCollated(call.arg(1)) ? rejectCall(call) : compile(call)),
  "array_append lag lead": passCommonCollation,
  "array_contains array_position arrays_overlap": compareKeys,
  array_distinct: createListRule((_call, toKey, list) => removeDuplicates(list, toKey)),
  array_union: createListRule((_call, toKey, a, b) => removeDuplicates(`(${a} || ${b})`, toKey)),
  "array_intersect array_except": compileSetFilter,
  array_remove: createListRule((_call, toKey, list, target) =>
    propagateNull(
      [target],
      filterList(list, (element) => `${toKey(element)} IS DISTINCT FROM ${toKey(target)}`),
    ),
  ),
  sort_array: compileSortArray,
  "array_min array_max": createListRule((call, toKey, list) =>
    isStringArray(call.arg(0)) ? selectExtreme(list, toKey, call.name.slice(-3)) : rejectCall(call),
  ),
  "greatest least": createListRule((call, toKey, ...items) =>
    call.args.some(isStringArray)
      ? rejectCall(call)
      : selectExtreme(`[${items.join(", ")}]`, toKey, call.name === "least" ? "min" : "max"),
  ),
  "first first_value last last_value any_value nth_value collect_list array_agg": passWithoutDistinct,
  count: (call, compile) => compile(call.distinct ? replaceArguments(call, call.args.map(toCollationKey)) : call),
  "min max": compileMinOrMax,
  "min_by max_by": (call, compile) => compile(replaceArguments(call, [call.arg(0), toCollationKey(call.arg(1))])),
  "listagg string_agg": compileListagg,
};
