/** Theta sketches. One holds the k smallest hashes of its values, so it does not depend on the order of the rows. */
import { formatType } from "../../../common/data-types";
import { throwTypeMismatch } from "../../coercion";
import { throwAnalysisError } from "../../errors";
import type { AggregateCall, Call } from "../../function-definition";
import { isFloating } from "../../types";
import { BIGINT, BINARY, buildErrorSql, castSql, DOUBLE, type Value } from "../../values";
import {
  defineAggregate,
  defineScalar,
  type FunctionEntry,
  type FunctionGroup,
  getLiteralInt,
  requireKind,
} from "../define";
import { hashMurmur128 } from "../hash/murmur3-128";
import { getBytes } from "../hash/rows";
import { bindSql, filterList, joinList, mapList, reduceList, when } from "../sql-builders";
import { decodeSketch, EMPTY_SKETCH, encodeSketch, MAX_THETA } from "./theta-format";

const SEED = 9001;
const DEFAULT_LOG_SIZE = 12;
const INPUT_TYPES = ["int", "bigint", "float", "double", "string", "binary", "array<int>", "array<bigint>"];

/** Returns k + 1, the length of a full decoded sketch, from the argument at `index`, which is log2(k). */
function getMaxLength(call: Call, index: number): number {
  const argument = call.args[index];
  const logSize =
    argument && requireKind(argument, "int") ? getLiteralInt(call, index, "lgNomEntries", BINARY) : DEFAULT_LOG_SIZE;
  if (logSize < 4 || logSize > 26) throwAnalysisError(`lgNomEntries must be between 4 and 26, but is ${logSize}.`);
  return 2 ** logSize + 1;
}

function getInputBytes({ type, sql }: Value): string {
  if (type.kind === "array") {
    return joinList(mapList(sql, (element) => getBytes(castSql(type.element, `coalesce(${element}, 0)`), BINARY)));
  }
  return getBytes(castSql(isFloating(type) ? DOUBLE : type.kind === "int" ? BIGINT : type, sql), BINARY);
}

function compileSketchAggregate(call: AggregateCall): Value {
  const value = call.arg(0);
  if (!INPUT_TYPES.includes(formatType(value.type))) throwTypeMismatch(value, INPUT_TYPES.join(" or "));
  const hash = bindSql(getInputBytes(value), (hex) =>
    when(`${hex} <> ''`, `CAST(${hashMurmur128(hex, SEED)} >> CAST(1 AS UHUGEINT) AS UBIGINT)`),
  );
  const hashes = call.aggregate("list", [hash]);
  return castSql(
    BINARY,
    encodeSketch(`list_sort(list_distinct(list_append(${hashes}, ${MAX_THETA})))[:${getMaxLength(call, 1)}]`),
  );
}

const getTheta = (sketches: string): string => `list_min(${mapList(sketches, (sketch) => `${sketch}[-1]`)})`;

const unionSketches = (list: string, maxLength: number): string =>
  bindSql(`list_append(${list}, ${EMPTY_SKETCH})`, (sketches) =>
    bindSql(getTheta(sketches), (theta) => {
      const hashes = filterList(`flatten(${sketches})`, (hash) => `${hash} <= ${theta}`);
      return `list_sort(list_distinct(${hashes}))[:${maxLength}]`;
    }),
  );

/** Keeps those of `hashes` that are below the theta of both `a` and `b`. */
const limitToTheta = (hashes: string, a: string, b: string): string =>
  bindSql(
    `least(${a}[-1], ${b}[-1])`,
    (theta) => `${filterList(hashes, (hash) => `${hash} < ${theta}`)} || [${theta}]`,
  );

const intersectSketches = (a: string, b: string): string =>
  when(
    `${a} = ${EMPTY_SKETCH} OR ${b} = ${EMPTY_SKETCH}`,
    EMPTY_SKETCH,
    limitToTheta(`list_sort(list_intersect(${a}, ${b}))`, a, b),
  );

const subtractSketches = (a: string, b: string): string =>
  when(
    `${a} = ${EMPTY_SKETCH}`,
    EMPTY_SKETCH,
    limitToTheta(
      filterList(a, (hash) => `NOT list_contains(${b}, ${hash})`),
      a,
      b,
    ),
  );

const decodeArgument = (call: Call, index: number): string =>
  decodeSketch(castSql(BINARY, requireKind(call.arg(index), "binary").sql).sql);

const defineSetOperation = (maxArity: number, combine: (a: string, b: string, call: Call) => string): FunctionEntry =>
  defineScalar([2, maxArity], (call) => {
    const result = bindSql(decodeArgument(call, 0), (a) =>
      bindSql(decodeArgument(call, 1), (b) => when(`${a} IS NOT NULL AND ${b} IS NOT NULL`, combine(a, b, call))),
    );
    return castSql(BINARY, encodeSketch(result));
  });

const collectSketches = (call: AggregateCall): string =>
  call.aggregate("list", [decodeArgument(call, 0)], { filter: `${call.arg(0).sql} IS NOT NULL` });

function compileIntersectionAggregate(call: AggregateCall): Value {
  const sketches = collectSketches(call);
  const error = buildErrorSql("The intersection of no sketches is undefined.");
  return castSql(BINARY, encodeSketch(when(`${sketches} IS NULL`, error, reduceList(sketches, intersectSketches))));
}

const estimateCount = (sketch: string): string =>
  `round((len(${sketch}) - 1) * (CAST(${MAX_THETA} AS DOUBLE) / CAST(${sketch}[-1] AS DOUBLE)))`;

export const THETA_SKETCHES: FunctionGroup = {
  theta_sketch_agg: defineAggregate([1, 2], compileSketchAggregate),
  theta_union_agg: defineAggregate([1, 2], (call) =>
    castSql(BINARY, encodeSketch(unionSketches(collectSketches(call), getMaxLength(call, 1)))),
  ),
  theta_intersection_agg: defineAggregate(1, compileIntersectionAggregate),
  theta_union: defineSetOperation(3, (a, b, call) => unionSketches(`[${a}, ${b}]`, getMaxLength(call, 2))),
  theta_intersection: defineSetOperation(2, intersectSketches),
  theta_difference: defineSetOperation(2, subtractSketches),
  theta_sketch_estimate: defineScalar(1, (call) => castSql(BIGINT, bindSql(decodeArgument(call, 0), estimateCount))),
};
