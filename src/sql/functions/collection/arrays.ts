import type { DataType } from "../../../common/data-types";
import { cast } from "../../casts";
import { assertOrderable, coerce, unifyValues, throwTypeMismatch } from "../../coercion";
import type { Call } from "../../function-definition";
import { subscript } from "../../operators/access";
import { sortKey } from "../../operators/comparison";
import { isNested } from "../../types";
import { arrayType, INT, nullValue, buildErrorSql, STRING, castSql, type Value } from "../../values";
import { buildRaiseSql, NO_TRY_FUNCTION } from "../../runtime-errors";
import {
  getElementType,
  hasNull,
  joinWith,
  buildNamedStruct,
  getCommonElementType,
  unifyWithElement,
  removeNulls,
} from "./operands";
import {
  buildValue,
  type FunctionGroup,
  getIntArg,
  isTryCall,
  getLiteralBoolean,
  VARIADIC,
  withNullFolding,
  defineScalar,
  requireKind,
  withLiterals,
} from "../define";
import { isAnyNull, buildCase, bindSql, withAllocationCheck, mapList, propagateNull, when } from "../sql-builders";

export function arrayValue(elements: readonly Value[]): Value {
  const { type, values } = unifyValues(elements);
  return castSql(arrayType(type), `[${values.map(({ sql }) => sql).join(", ")}]`);
}

export function concatArrays(arrays: readonly Value[]): Value {
  arrays.forEach(getElementType);
  const { type, values } = unifyValues(arrays);
  return castSql(type, values.map(({ sql }) => sql).join(" || "));
}

function compileSize(call: Call): Value {
  const { type, sql } = call.arg(0);
  if (type.kind === "void") return nullValue(INT);
  if (type.kind !== "array" && type.kind !== "map") throwTypeMismatch(call.arg(0), "an array or a map");
  return castSql(INT, `${type.kind === "map" ? "cardinality" : "len"}(${sql})`);
}

/** Returns the first argument, after checking that it is an array. */
function getArrayArg(call: Call): Value {
  getElementType(call.arg(0));
  return call.arg(0);
}

const ZERO_INDEX_ERROR = buildRaiseSql(
  "The index 0 is invalid: an array counts from 1, or from -1 at the end.",
  [],
  NO_TRY_FUNCTION,
);

function compileElementAt(call: Call): Value {
  const { type } = call.arg(0);
  if (type.kind === "map") {
    return subscript(
      cast(call.arg(0), { ...type, key: getCommonElementType(type.key, call.arg(1).type) }),
      call.arg(1),
    );
  }
  if (call.arg(1).type.kind === "void") throwTypeMismatch(call.arg(1), "int");
  const index = coerce(requireKind(call.arg(1), "tinyint", "smallint", "int"), INT);
  return buildValue(getElementType(call.arg(0)), [call.arg(0), index], (list, position) => {
    const branches: [string, string][] = [];
    if (!index.constant) branches.push([`${position} = 0 AND ${list} IS NOT NULL`, ZERO_INDEX_ERROR]);
    if (!isTryCall(call)) {
      const error = buildErrorSql(
        "The index {} is out of bounds for an array of {} elements.",
        position,
        `len(${list})`,
      );
      branches.push([`abs(CAST(${position} AS BIGINT)) > len(${list})`, error]);
    }
    return branches.length > 0 ? buildCase(branches, `${list}[${position}]`) : `${list}[${position}]`;
  });
}

/** The index is 0-based. The result is null where it is out of bounds. */
const compileGet = (call: Call): Value =>
  buildValue(
    getElementType(call.arg(0)),
    [call.arg(0), getIntArg(call, 1)],
    (list, index) => `${list}[${when(`${index} >= 0`, `CAST(${index} AS BIGINT) + 1`)}]`,
  );

function compileSlice(call: Call): Value {
  return buildValue(
    call.arg(0).type,
    [getArrayArg(call), getIntArg(call, 1), getIntArg(call, 2)],
    (list, start, length) => {
      const from = when(`${start} < 0`, `len(${list}) + ${start} + 1`, `CAST(${start} AS BIGINT)`);
      return buildCase(
        [
          [isAnyNull(list, start, length), "NULL"],
          [`${start} = 0`, ZERO_INDEX_ERROR],
          [`${length} < 0`, buildErrorSql("The length {} is negative.", length)],
          [`${from} < 1`, "[]"],
        ],
        `${list}[${from}:${from} + ${length} - 1]`,
      );
    },
  );
}

function compileArrayJoin(call: Call): Value {
  getElementType(call.arg(0));
  const getStringOperand = (index: number): Value => coerce(requireKind(call.arg(index), "string"), STRING);
  const operands = [coerce(call.arg(0), arrayType(STRING)), ...(call.args.length > 2 ? [getStringOperand(2)] : [])];
  return buildValue(STRING, operands, (list, ...nullReplacement) => {
    const filled = nullReplacement.length > 0 ? mapList(list, (text) => `coalesce(${text}, ${nullReplacement})`) : list;
    return propagateNull([list, ...nullReplacement], joinWith(filled, getStringOperand(1)));
  });
}

/** Nulls inside an array or a struct sort first in Spark and last in DuckDB, so those are sorted by a key. */
export function sortList(list: string, element: DataType, direction: "ASC" | "DESC", nulls: "FIRST" | "LAST"): string {
  const order = `'${direction}', 'NULLS ${nulls}'`;
  if (!isNested(element)) return `list_sort(${list}, ${order})`;
  return bindSql(list, (bound) => {
    const keys = mapList(bound, (sql) => propagateNull([sql], sortKey({ type: element, sql }).sql));
    return `list_select(${bound}, list_grade_up(${keys}, ${order}))`;
  });
}

export function buildListExtreme(direction: "min" | "max", list: string, element: DataType): Value {
  if (!isNested(element)) return castSql(element, `list_${direction}(${list})`);
  return castSql(element, `${sortList(list, element, direction === "min" ? "ASC" : "DESC", "LAST")}[1]`);
}

const getOrderableElementType = (call: Call): DataType => getElementType(assertOrderable(call.arg(0), call.name));

function compileSortArray(call: Call): Value {
  const { type, sql } = call.arg(0);
  const ascending = call.args.length === 1 || getLiteralBoolean(call, 1, "the direction", type);
  const element = getOrderableElementType(call);
  return castSql(type, ascending ? sortList(sql, element, "ASC", "FIRST") : sortList(sql, element, "DESC", "LAST"));
}

function compileAppendOrPrepend(call: Call): Value {
  const [list, element] = unifyWithElement(call.arg(0), call.arg(1));
  return castSql(
    list.type,
    call.name === "array_append" ? `${list.sql} || [${element.sql}]` : `[${element.sql}] || ${list.sql}`,
  );
}

/** Index -1 appends. An index beyond either end pads the array with nulls. */
function compileArrayInsert(call: Call): Value {
  const [array, element] = unifyWithElement(call.arg(0), call.arg(2));
  const indexValue = coerce(requireKind(call.arg(1), "tinyint", "smallint", "int"), INT);
  return buildValue(array.type, [array, indexValue, element], (list, index, item) => {
    const gap = `greatest(abs(CAST(${index} AS BIGINT)) - len(${list}) - 1, 0)`;
    const nulls = `repeat([${nullValue(element.type).sql}], ${withAllocationCheck(call.name, `${gap} * 16e0`, gap)})`;
    const split = (before: string, middle: string): string =>
      `${list}[:${before}] || ${middle} || ${list}[${before} + 1:]`;
    return buildCase(
      [
        [isAnyNull(list, index), "NULL"],
        [`${index} = 0`, ZERO_INDEX_ERROR],
        [`${index} > 0`, split(`${index} - 1`, `${nulls} || [${item}]`)],
      ],
      split(`greatest(len(${list}) + ${index} + 1, 0)`, `[${item}] || ${nulls}`),
    );
  });
}

function compileFlatten(call: Call): Value {
  const type = getElementType(call.arg(0));
  if (type.kind !== "array") throwTypeMismatch(call.arg(0), "an array of arrays");
  return buildValue(type, call.args, (lists) => when(hasNull(lists), "NULL", `flatten(${lists})`));
}

/** Returns the 1-based positions of the longest of `lists`, or null if any list is null. */
export const buildPositions = (lists: string[]): string =>
  propagateNull(lists, `range(1, greatest(${lists.map((list) => `len(${list})`).join(", ")}) + 1)`);

/** Fields are named after the columns, or else numbered from 0. */
function compileArraysZip(call: Call): Value {
  const buildRow = (getSql: (i: number) => string): Value =>
    buildNamedStruct(
      call.args.map((list, i) => ({
        name: list.name ?? String(i),
        value: { type: getElementType(list), sql: getSql(i) },
      })),
    );
  return buildValue(arrayType(buildRow(String).type), call.args, (...lists) =>
    mapList(buildPositions(lists), (position) => buildRow((i) => `${lists[i]}[${position}]`).sql),
  );
}

const compileArrayRepeat = (call: Call): Value =>
  buildValue(
    arrayType(call.arg(0).type),
    [call.arg(0), requireKind(call.arg(1), "int")],
    (element, times) =>
      `repeat([${element}], ${when(`${times} < 0`, "0", withAllocationCheck("array_repeat", `${times} * 16e0`, times))})`,
  );

export const ARRAYS: FunctionGroup = {
  array: defineScalar([0, VARIADIC], (call) => withLiterals(call, arrayValue(call.args))),
  "size cardinality": defineScalar(1, compileSize),
  array_size: withNullFolding(
    INT,
    defineScalar(1, (call) => castSql(INT, `len(${getArrayArg(call).sql})`)),
  ),
  get: defineScalar(2, compileGet),
  "element_at try_element_at": defineScalar(2, compileElementAt),
  slice: defineScalar(3, compileSlice),
  array_join: defineScalar([2, 3], compileArrayJoin),
  array_min: defineScalar(1, (call) => buildListExtreme("min", call.arg(0).sql, getOrderableElementType(call))),
  array_max: defineScalar(1, (call) => buildListExtreme("max", call.arg(0).sql, getOrderableElementType(call))),
  sort_array: defineScalar([1, 2], compileSortArray),
  "array_append array_prepend": defineScalar(2, compileAppendOrPrepend),
  array_insert: defineScalar(3, compileArrayInsert),
  array_compact: defineScalar(1, (call) => castSql(call.arg(0).type, removeNulls(getArrayArg(call).sql))),
  array_repeat: defineScalar(2, compileArrayRepeat),
  flatten: defineScalar(1, compileFlatten),
  arrays_zip: defineScalar([1, VARIADIC], compileArraysZip),
};
