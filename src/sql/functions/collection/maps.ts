/** Maps and structs. Both engines fail on a key that is null or repeated. */
import type { DataType } from "../../../common/data-types";
import { assertOrderable, unifyValues, throwTypeMismatch } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwAnalysisError } from "../../errors";
import { arrayType, BOOLEAN, mapElements, STRING, castSql, type Value } from "../../values";
import { arrayValue } from "./arrays";
import { getElementType, hasNull, getMapType, buildNamedStruct, unifyWithElement } from "./operands";
import {
  buildValue,
  type FunctionGroup,
  getLiteralString,
  VARIADIC,
  defineScalar,
  withInputKinds,
  getStringArg,
  withLiterals,
} from "../define";
import { bindSql, when } from "../sql-builders";
import { splitText } from "../regex";

const buildMapType = (key: DataType, value: DataType): DataType => ({
  kind: "map",
  key: assertOrderable({ type: key }, "A map's key").type,
  value,
});

export const getMapKeys = (map: Value): Value => castSql(arrayType(getMapType(map).key), `map_keys(${map.sql})`);

export function getMapEntries(map: Value): Value {
  const { key, value } = getMapType(map);
  const fields = [
    { name: "key", type: key },
    { name: "value", type: value },
  ];
  return { type: arrayType({ kind: "struct", fields }), sql: `map_entries(${map.sql})` };
}

/** `entries` must have no null element. */
export function mapFromEntries(entries: Value): Value {
  const entry = getElementType(entries);
  const [key, value, extra] = entry.kind === "struct" ? entry.fields : [];
  if (!key || !value || extra) return throwTypeMismatch(entries, "an array of structs of two fields");
  return castSql(buildMapType(key.type, value.type), `map_from_entries(${entries.sql})`);
}

function compileMapFromEntries(call: Call): Value {
  const entries = call.arg(0);
  return buildValue(mapFromEntries(entries).type, [entries], (sql) =>
    when(hasNull(sql), "NULL", mapFromEntries({ ...entries, sql }).sql),
  );
}

const mapFromArrays = (keys: Value, values: Value): Value =>
  castSql(buildMapType(getElementType(keys), getElementType(values)), `map(${keys.sql}, ${values.sql})`);

/** Returns the arguments at even indexes if `from` is 0, or at odd indexes if it is 1. */
function getAlternateArguments({ args }: Call, from: 0 | 1): Value[] {
  if (args.length % 2 === 1) throwAnalysisError("Expected pairs of arguments, but the last has no value.");
  return args.filter((_, i) => i % 2 === from);
}

const compileMap = (call: Call): Value =>
  withLiterals(
    call,
    mapFromArrays(arrayValue(getAlternateArguments(call, 0)), arrayValue(getAlternateArguments(call, 1))),
  );

function compileMapConcat(call: Call): Value {
  call.args.forEach(getMapType);
  const { type, values } = unifyValues(call.args);
  return castSql(type, `map_from_entries(${values.map((each) => getMapEntries(each).sql).join(" || ")})`);
}

const compileContainsKey = (call: Call): Value =>
  buildValue(
    BOOLEAN,
    unifyWithElement(getMapKeys(call.arg(0)), call.arg(1)),
    (keys, key) => `list_contains(${keys}, ${key})`,
  );

function compileStrToMap(call: Call): Value {
  const type = buildMapType(STRING, STRING);
  const getSeparator = (index: number, fallback: string): string =>
    index < call.args.length ? getLiteralString(call, index, "the separator", type) : fallback;
  const entries = mapElements(splitText(getStringArg(call, 0), getSeparator(1, ","), -1, type), STRING, (pair) => ({
    type: STRING,
    sql: bindSql(splitText(pair, getSeparator(2, ":"), 2, type).sql, (parts) => `row(${parts}[1], ${parts}[2])`),
  }));
  return castSql(type, `map_from_entries(${entries.sql})`);
}

function compileNamedStruct(call: Call): Value {
  const fields = getAlternateArguments(call, 1).map((value, i) => {
    const name = call.arg(2 * i);
    if (name.type.kind !== "string") throwTypeMismatch(name, "a field's name in quotes");
    return { name: getLiteralString(call, 2 * i, "a field's name"), value };
  });
  return buildNamedStruct(fields);
}

export const MAPS: FunctionGroup = {
  map: defineScalar([0, VARIADIC], compileMap),
  map_from_arrays: defineScalar(2, (call) => mapFromArrays(call.arg(0), call.arg(1))),
  map_from_entries: defineScalar(1, compileMapFromEntries),
  map_concat: defineScalar([1, VARIADIC], compileMapConcat),
  str_to_map: withInputKinds(
    ["string"],
    defineScalar([1, 3], compileStrToMap, "The separators are patterns, as for `split`."),
  ),
  map_keys: defineScalar(1, (call) => getMapKeys(call.arg(0))),
  map_values: defineScalar(1, (call) =>
    castSql(arrayType(getMapType(call.arg(0)).value), `map_values(${call.arg(0).sql})`),
  ),
  map_entries: defineScalar(1, (call) => getMapEntries(call.arg(0))),
  map_contains_key: defineScalar(2, compileContainsKey),
  struct: defineScalar([0, VARIADIC], (call) =>
    buildNamedStruct(call.args.map((value, i) => ({ name: value.name ?? `col${i + 1}`, value }))),
  ),
  named_struct: defineScalar([2, VARIADIC], compileNamedStruct, "Field names differ."),
};
