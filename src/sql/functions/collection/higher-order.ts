import { cast } from "../../casts";
import { assertOrderable, coerce, formatTypes, throwTypeMismatch } from "../../coercion";
import type { Call } from "../../function-definition";
import { subscript } from "../../operators/access";
import { throwAnalysisError } from "../../errors";
import { canRaise } from "../../runtime-errors";
import { findCommonType, isNullSafeCast, isSameTypeIgnoringNames } from "../../types";
import {
  arrayType,
  BIGINT,
  bindValue,
  BOOLEAN,
  buildErrorSql,
  getStructFields,
  INT,
  buildLambda,
  mapElements,
  nullValue,
  structValue,
  castSql,
  type Value,
  VOID,
} from "../../values";
import { buildPositions, sortList } from "./arrays";
import { getElementType, hasNull, getMapType } from "./operands";
import { buildValue, type FunctionGroup, defineScalar, raiseOnNull } from "../define";
import { filterList, buildCase, bindSql, reduceList, mapList, propagateNull, rejectWhen, when } from "../sql-builders";
import { getMapEntries, getMapKeys, mapFromEntries } from "./maps";

/** Compiles the second argument as a DuckDB lambda over array elements. Spark's index parameter is 0-based. */
function buildElementLambda(call: Call, finish = (body: Value): Value => body): Value {
  const element = getElementType(call.arg(0));
  if (call.lambdaArity(1) === 1) return buildLambda([element], (x) => finish(call.applyLambda(1, [x])));
  return buildLambda([element, BIGINT], (x, position) =>
    finish(call.applyLambda(1, [x, castSql(INT, `${position.sql} - 1`)])),
  );
}

const toCondition = (body: Value): Value => coerce(body, BOOLEAN);

function compileTransform(call: Call): Value {
  const mapper = buildElementLambda(call);
  return castSql(arrayType(mapper.type), `list_transform(${call.arg(0).sql}, ${mapper.sql})`);
}

const compileFilter = (call: Call): Value =>
  castSql(call.arg(0).type, `list_filter(${call.arg(0).sql}, ${buildElementLambda(call, toCondition).sql})`);

/** DuckDB's list_reduce must return the element type, so each element is wrapped in a struct with an accumulator. */
function foldArray(
  array: Value,
  start: Value,
  merge: (accumulator: Value, element: Value) => Value,
  finish = (accumulator: Value): Value => accumulator,
): Value {
  const element = getElementType(array);
  const buildPair = (accumulator: Value, next: Value): string => `{running: ${accumulator.sql}, next: ${next.sql}}`;
  const getAccumulator = (pair: string): Value => ({ type: start.type, sql: `struct_extract(${pair}, 'running')` });
  const buildStep = (before: string, item: string): string =>
    buildPair(
      merge(getAccumulator(before), { type: element, sql: `struct_extract(${item}, 'next')` }),
      nullValue(element),
    );
  const pairs = mapList(array.sql, (sql) => buildPair(nullValue(start.type), { type: element, sql }));
  return bindValue({ type: VOID, sql: reduceList(pairs, buildStep, buildPair(start, nullValue(element))) }, (last) => {
    const { type, sql } = finish(getAccumulator(last.sql));
    return { type, sql: propagateNull([last.sql], sql) };
  });
}

/**
 * Returns `decisive` if the predicate does for any element. Otherwise a null predicate makes the result null.
 * A predicate that can raise an error is not evaluated after the decisive element.
 */
function compileQuantifier(call: Call, decisive: boolean): Value {
  const applyPredicate = (element: Value): Value => toCondition(call.applyLambda(1, [element]));
  const predicate = buildLambda([getElementType(call.arg(0))], applyPredicate);
  if (canRaise(predicate.sql)) {
    return foldArray(call.arg(0), castSql(BOOLEAN, String(!decisive)), ({ sql }, element) =>
      castSql(
        BOOLEAN,
        when(`${sql} = ${decisive}`, sql, `${sql} ${decisive ? "OR" : "AND"} ${applyPredicate(element).sql}`),
      ),
    );
  }
  const combineResults = (all: string): string =>
    buildCase([
      [`list_contains(${all}, ${decisive})`, String(decisive)],
      [`NOT ${hasNull(all)}`, String(!decisive)],
    ]);
  return castSql(BOOLEAN, bindSql(`list_transform(${call.arg(0).sql}, ${predicate.sql})`, combineResults));
}

function compileAggregate(call: Call): Value {
  const start = call.arg(1);
  const merge = (accumulator: Value, element: Value): Value => {
    const merged = call.applyLambda(2, [accumulator, element]);
    if (isSameTypeIgnoringNames(merged.type, start.type)) return cast(merged, start.type);
    return throwAnalysisError({
      message: `The start and the lambda's result are ${formatTypes([start, merged])}.`,
      hint: "Cast the start to match.",
    });
  };
  return foldArray(call.arg(0), start, merge, (result) =>
    call.args.length > 3 ? call.applyLambda(3, [result]) : result,
  );
}

function compileZipWith(call: Call): Value {
  const getElement = (list: Value, position: Value): Value => ({
    type: getElementType(list),
    sql: `${list.sql}[${position.sql}]`,
  });
  return bindValue(call.arg(0), (a) =>
    bindValue(call.arg(1), (b) => {
      const positions = { type: arrayType(BIGINT), sql: buildPositions([a.sql, b.sql]) };
      return mapElements(positions, BIGINT, (position) =>
        call.applyLambda(2, [getElement(a, position), getElement(b, position)]),
      );
    }),
  );
}

/**
 * Ranks each element by the number of elements that precede it. Like Java's stable sort, it passes the later element
 * first. The ranks are distinct only if the comparator is transitive.
 */
function sortByComparator(call: Call): Value {
  const element = getElementType(call.arg(0));
  return buildValue(call.arg(0).type, [call.arg(0)], (list) => {
    const getElement = (position: string): Value => ({ type: element, sql: `${list}[${position}]` });
    const precedes = (other: string, own: string): string => {
      const order = call.applyLambda(
        1,
        ["greatest", "least"].map((name) => getElement(`${name}(${other}, ${own})`)),
      );
      if (order.type.kind !== "int") throwTypeMismatch(order, "a comparator that returns int");
      const checked = raiseOnNull(call, order.sql, [list], buildErrorSql("The comparator returned null."));
      return when(`${other} <> ${own}`, `(${checked} < 0) = (${other} > ${own})`);
    };
    const positions = buildPositions([list]);
    const ranks = mapList(positions, (own) => `len(${filterList(positions, (other) => precedes(other, own))})`);
    return bindSql(ranks, (all) =>
      rejectWhen(
        `list_unique(${all}) < len(${all})`,
        "array_sort with a comparator that is not transitive",
        `list_select(${list}, list_grade_up(${all}))`,
      ),
    );
  });
}

function compileArraySort(call: Call): Value {
  if (call.args.length > 1) return sortByComparator(call);
  const { type } = call.arg(0);
  const element = getElementType(assertOrderable(call.arg(0), call.name));
  return buildValue(type, call.args, (list) => sortList(list, element, "ASC", "LAST"));
}

function compileMapFilter(call: Call): Value {
  const entries = getMapEntries(call.arg(0));
  const predicate = buildLambda([getElementType(entries)], (entry) =>
    toCondition(call.applyLambda(1, getStructFields(entry))),
  );
  return castSql(getMapType(call.arg(0)), `map_from_entries(list_filter(${entries.sql}, ${predicate.sql}))`);
}

function transformEntries(call: Call, changed: "key" | "value"): Value {
  const entries = getMapEntries(call.arg(0));
  const mapper = (entry: Value): Value => {
    const fields = getStructFields(entry);
    return structValue(
      fields.map((field) => ({
        name: field.name,
        value: field.name === changed ? call.applyLambda(1, fields) : field,
      })),
    );
  };
  return mapFromEntries(mapElements(entries, getElementType(entries), mapper));
}

/** The result has the keys of the first map, then the remaining keys of the second. */
function compileMapZipWith(call: Call): Value {
  const types = [getMapType(call.arg(0)), getMapType(call.arg(1))];
  const keys = types.map((type) => ({ type: type.key }));
  const key = findCommonType(keys.map(({ type }) => type));
  if (!key || types.some((type) => !isNullSafeCast(type.key, key)))
    return throwAnalysisError({ message: `The keys are ${formatTypes(keys)}.`, hint: "Cast them to one type." });
  const [first, second] = types.map((type, i) => cast(call.arg(i), { ...type, key })) as [Value, Value];
  return bindValue(first, (a) =>
    bindValue(second, (b) => {
      const added = filterList(getMapKeys(b).sql, (each) => `NOT map_contains(${a.sql}, ${each})`);
      const entry = (each: Value): Value =>
        structValue([
          { name: "key", value: each },
          { name: "value", value: call.applyLambda(2, [each, subscript(a, each), subscript(b, each)]) },
        ]);
      return mapFromEntries(mapElements(castSql(arrayType(key), `${getMapKeys(a).sql} || ${added}`), key, entry));
    }),
  );
}

export const HIGHER_ORDER: FunctionGroup = {
  transform: defineScalar(2, compileTransform),
  filter: defineScalar(2, compileFilter),
  exists: defineScalar(2, (call) => compileQuantifier(call, true)),
  forall: defineScalar(2, (call) => compileQuantifier(call, false)),
  "aggregate reduce": defineScalar([3, 4], compileAggregate),
  zip_with: defineScalar(3, compileZipWith),
  array_sort: defineScalar([1, 2], compileArraySort, "A comparator must be transitive, and takes quadratic time."),
  map_filter: defineScalar(2, compileMapFilter),
  map_zip_with: defineScalar(3, compileMapZipWith),
  transform_keys: defineScalar(2, (call) => transformEntries(call, "key")),
  transform_values: defineScalar(2, (call) => transformEntries(call, "value")),
};
