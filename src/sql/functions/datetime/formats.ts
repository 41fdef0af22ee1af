/** Parses and formats dates and timestamps. */
import type { DataType } from "../../../common/data-types";
import { cast, tryCast } from "../../casts";
import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { isDatetime, isNumeric } from "../../types";
import { BIGINT, buildErrorSql, DATE, STRING, TIMESTAMP, TIMESTAMP_NTZ, castSql, type Value } from "../../values";
import {
  buildValue,
  type FunctionGroup,
  isTryCall,
  getLiteralString,
  raiseOnNull,
  defineScalar,
  getStringArg,
  requireKind,
} from "../define";
import { floorDivide, quoteString } from "../sql-builders";
import { formatTime } from "./patterns/formatter";
import { parseTime } from "./patterns/parser";

const DEFAULT_PATTERN = "yyyy-MM-dd HH:mm:ss";
const PATTERN_NOTE = "See [datetime patterns](#datetime-patterns).";

const getPattern = (call: Call, result: DataType): string =>
  call.args.length > 1 ? getLiteralString(call, 1, "the pattern", result) : DEFAULT_PATTERN;

/** The pattern is ignored where the argument is a date or a timestamp already. */
function parseArgument(call: Call, result: DataType): Value {
  if (isDatetime(call.arg(0).type)) return cast(call.arg(0), TIMESTAMP);
  const text = result === DATE ? call.arg(0) : requireKind(call.arg(0), "string", "date", "timestamp");
  const pattern = getPattern(call, result);
  return buildValue(TIMESTAMP, [coerce(text, STRING)], (sql) => {
    const error = buildErrorSql('The text "{}" does not match the datetime pattern "{}".', sql, quoteString(pattern));
    return raiseOnNull(call, parseTime(sql, pattern, result), [sql], error);
  });
}

function formatByPattern(call: Call, time: Value): Value {
  const pattern = getPattern(call, STRING);
  return buildValue(STRING, [time], (sql) => formatTime(sql, pattern));
}

function compileToDate(call: Call): Value {
  if (call.args.length > 1) return cast(parseArgument(call, DATE), DATE);
  return (isTryCall(call) ? tryCast : cast)(isDatetime(call.arg(0).type) ? call.arg(0) : getStringArg(call, 0), DATE);
}

function compileToTimestamp(call: Call, result: DataType): Value {
  if (call.args.length > 1) return cast(parseArgument(call, result), result);
  const { type } = call.arg(0);
  const value = isDatetime(type) || (isNumeric(type) && result === TIMESTAMP) ? call.arg(0) : getStringArg(call, 0);
  return (isTryCall(call) ? tryCast : cast)(value, result);
}

/** Unlike unix_seconds, this rounds towards zero. */
function compileUnixTimestamp(call: Call): Value {
  if (call.args.length === 0) return castSql(BIGINT, floorDivide("epoch_us(now())", 1e6));
  return castSql(BIGINT, `epoch_us(${parseArgument(call, BIGINT).sql}) // 1000000`);
}

export const compileDateFormat = (call: Call): Value => formatByPattern(call, coerce(call.arg(0), TIMESTAMP));

const compileFromUnixtime = (call: Call): Value =>
  formatByPattern(call, castSql(TIMESTAMP, `make_timestamp(${coerce(call.arg(0), BIGINT).sql} * 1000000)`));

export const DATE_FORMATS: FunctionGroup = {
  date_format: defineScalar(2, compileDateFormat, PATTERN_NOTE),
  from_unixtime: defineScalar([1, 2], compileFromUnixtime, PATTERN_NOTE),
  "to_date try_to_date": defineScalar([1, 2], compileToDate, PATTERN_NOTE),
  "to_timestamp try_to_timestamp to_timestamp_ltz": defineScalar(
    [1, 2],
    (call) => compileToTimestamp(call, TIMESTAMP),
    PATTERN_NOTE,
  ),
  to_timestamp_ntz: defineScalar([1, 2], (call) => compileToTimestamp(call, TIMESTAMP_NTZ), PATTERN_NOTE),
  unix_timestamp: defineScalar([0, 2], compileUnixTimestamp, PATTERN_NOTE),
  to_unix_timestamp: defineScalar([1, 2], compileUnixTimestamp, PATTERN_NOTE),
};
