/** `hash` and `xxhash64` hash the little-endian bytes of each value, seeded with the previous hash. */
import { type DataType, formatType } from "../../../common/data-types";
import { toDuckType } from "../../../common/quoting";
import { wrapInteger } from "../../casts/numbers";
import { throwUnsupported } from "../../errors";
import { isTimestamp } from "../../types";
import { getStructFields, type Value } from "../../values";
import { removeNulls } from "../collection/operands";
import { reduceList, reuseSql, mapList, when } from "../sql-builders";
import { type HashAlgorithm, reverseBytes } from "./words";

export const toLittleEndian = (integer: string, size: number): string =>
  reverseBytes(`right(lpad(hex(CAST(${integer} AS BIGINT)), 16, '0'), ${2 * size})`, size);

/** Java canonicalizes NaN, and Spark normalizes -0.0 to 0.0. */
function getFloatBytes({ type, sql }: Value): string {
  const [size, nan] = type.kind === "float" ? [4, "7FC00000"] : [8, "7FF8000000000000"];
  const bits = (x: string): string =>
    when(`isnan(${x})`, `'${nan}'`, `hex(CAST(CAST(${when(`${x} = 0`, `abs(${x})`, x)} AS BIT) AS BLOB))`);
  return reverseBytes(reuseSql([sql], bits), size);
}

export function getBytes(value: Value, result: DataType): string {
  const { type, sql } = value;
  if (type.kind === "string" || type.kind === "binary") return `hex(${sql})`;
  if (type.kind === "float" || type.kind === "double") return getFloatBytes(value);
  if (type.kind === "date") return toLittleEndian(`${sql} - DATE '1970-01-01'`, 4);
  if (isTimestamp(type)) return toLittleEndian(`epoch_us(${sql})`, 8);
  if (type.kind === "map" || (type.kind === "decimal" && type.precision > 18))
    throwUnsupported({ feature: `hashing ${formatType(type)}`, hint: "Hash it as a string." }, result);
  if (type.kind === "decimal") return toLittleEndian(`replace(CAST(${sql} AS VARCHAR), '.', '')`, 8);
  return toLittleEndian(sql, toDuckType(type) === "BIGINT" ? 8 : 4);
}

/** Returns a list with the bytes of each scalar nested in `value`, in order. */
function listLeafBytes(value: Value, result: DataType): string {
  const { type, sql } = value;
  if (type.kind === "array")
    return `flatten(${mapList(sql, (x) => listLeafBytes({ type: type.element, sql: x }, result))})`;
  if (type.kind !== "struct") return `[${getBytes(value, result)}]`;
  return reuseSql([sql], (row) => concatLeafBytes(getStructFields({ type, sql: row }), result));
}

const concatLeafBytes = (values: Value[], result: DataType): string =>
  `list_concat(${values.map((value) => listLeafBytes(value, result)).join(", ")})`;

/** Skips nulls. The accumulator is a string, because DuckDB's list_reduce must return the element type. */
export function hashValues(algorithm: HashAlgorithm, values: Value[]): Value {
  const leaves = removeNulls(concatLeafBytes(values, algorithm.type));
  const step = (seed: string, hex: string): string =>
    `CAST(${algorithm.hash(hex, algorithm.words.word(seed))} AS VARCHAR)`;
  return wrapInteger(`CAST(${reduceList(leaves, step, "'42'")} AS HUGEINT)`, algorithm.type);
}
