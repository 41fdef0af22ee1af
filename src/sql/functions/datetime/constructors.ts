/** Builds dates, timestamps and intervals from numbers, and converts them to numbers. */
import type { DataType } from "../../../common/data-types";
import { cast } from "../../casts";
import { coerce, coerceToNumber, throwTypeMismatch } from "../../coercion";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import type { Call } from "../../function-definition";
import { DAY_TO_SECOND, getIntervalUnits, type IntervalType, UNIT_SIZES, YEAR_TO_MONTH } from "../../interval-types";
import { isFloating, isIntegral } from "../../types";
import {
  BIGINT,
  buildErrorSql,
  castSql,
  DATE,
  decimalType,
  INT,
  intValue,
  nullValue,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  type Value,
} from "../../values";
import {
  buildValue,
  type FunctionEntry,
  type FunctionGroup,
  getIntArg,
  INTEGRAL_KINDS,
  getLiteralString,
  NUMERIC_KINDS,
  raiseOnNull,
  defineScalar,
  defineTyped,
  withInputKinds,
  requireKind,
} from "../define";
import { floorDivide, when } from "../sql-builders";
import { toUtc, ZONE_NOTE } from "./time-zones";

/** Null where the fields are out of range. */
const buildDate = (year: string, month: string, day: string): string =>
  when(
    `${month} BETWEEN 1 AND 12`,
    when(`${day} BETWEEN 1 AND day(last_day(make_date(${year}, ${month}, 1)))`, `make_date(${year}, ${month}, ${day})`),
  );

const compileMakeDate = (call: Call): Value =>
  buildValue(
    DATE,
    call.args.map((_, i) => getIntArg(call, i)),
    (...fields) => {
      const [year, month, day] = fields as [string, string, string];
      return raiseOnNull(
        call,
        buildDate(year, month, day),
        fields,
        buildErrorSql("{}-{}-{} is not a valid date.", ...fields),
      );
    },
  );

function compileFromDateAndTime(call: Call, type: DataType): Value {
  const [date, time, zone] = [requireKind(call.arg(0), "date"), call.arg(1), call.args[2]];
  if (!time.isTime && time.type.kind !== "void") throwTypeMismatch(time, "a time");
  if (zone && requireKind(zone, "string").constant === null) return nullValue(type);
  const local = castSql(type, `${cast(date, DATE).sql} + to_microseconds(${time.sql})`);
  return zone ? toUtc(local, getLiteralString(call, 2, "the time zone", type)) : local;
}

/** Second 60 is the start of the next minute. */
function compileMakeTimestamp(call: Call, type: DataType): Value {
  const fieldCount = call.args.length;
  if (fieldCount === 1 && type === TIMESTAMP) return cast(requireKind(call.arg(0), "date"), type);
  if (fieldCount === 2 || (fieldCount === 3 && type === TIMESTAMP)) {
    return compileFromDateAndTime(call, type);
  }
  if (fieldCount < 6)
    throwAnalysisError(`Expected year, month, day, hour, minute and second, but got ${fieldCount} arguments.`);
  const operands = [...[0, 1, 2, 3, 4].map((i) => getIntArg(call, i)), coerce(call.arg(5), decimalType(16, 6))];
  const local = buildValue(type, operands, (...fields) => {
    const [year, month, day, hour, minute, second] = fields as [string, string, string, string, string, string];
    const time = when(
      `${hour} BETWEEN 0 AND 23 AND ${minute} BETWEEN 0 AND 59 AND ${second} BETWEEN 0 AND 60`,
      `${buildDate(year, month, day)} + to_minutes(${hour} * 60 + ${minute}) + to_microseconds(CAST(${second} * 1000000 AS BIGINT))`,
    );
    return raiseOnNull(call, time, fields, buildErrorSql("{}-{}-{} {}:{}:{} is not a valid timestamp.", ...fields));
  });
  return fieldCount > 6 ? toUtc(local, getLiteralString(call, 6, "the time zone", type)) : local;
}

/** Every part is optional. */
function defineMakeInterval(type: IntervalType): FunctionEntry {
  const units = getIntervalUnits(type);
  const parts = units.map((unit) => (unit === "second" ? castSql(decimalType(18, 6), "0") : intValue(0)));
  return defineTyped(parts, type, (...counts) =>
    units.map((unit, i) => `CAST(${counts[i]} AS DECIMAL(38,6)) * ${UNIT_SIZES[unit]}`).join(" + "),
  );
}

function compileTimestampSeconds(call: Call): Value {
  const seconds = coerceToNumber(requireKind(call.arg(0), ...NUMERIC_KINDS));
  if (isFloating(seconds.type))
    return buildValue(TIMESTAMP, [seconds], (sql) =>
      when(`isfinite(${sql})`, cast({ type: seconds.type, sql }, TIMESTAMP).sql),
    );
  if (seconds.type.kind === "decimal" && seconds.type.scale > 6)
    throwUnsupported({ feature: "timestamp_seconds past six decimals", hint: "Round it first." }, TIMESTAMP);
  const wide = isIntegral(seconds.type) ? cast(seconds, BIGINT) : castSql(decimalType(30, 6), seconds.sql);
  return castSql(TIMESTAMP, `make_timestamp(CAST(${wide.sql} * 1000000 AS BIGINT))`);
}

const defineEpochCount = (micros: number): FunctionEntry =>
  withInputKinds(
    ["timestamp"],
    defineTyped([TIMESTAMP], BIGINT, (time) => floorDivide(`epoch_us(${time})`, micros)),
  );

export const DATE_CONSTRUCTORS: FunctionGroup = {
  make_date: defineScalar(3, compileMakeDate),
  "make_timestamp try_make_timestamp": defineScalar([1, 7], (call) => compileMakeTimestamp(call, TIMESTAMP), ZONE_NOTE),
  "make_timestamp_ltz try_make_timestamp_ltz": defineScalar(
    [2, 7],
    (call) => compileMakeTimestamp(call, TIMESTAMP),
    ZONE_NOTE,
  ),
  "make_timestamp_ntz try_make_timestamp_ntz": defineScalar([2, 6], (call) =>
    compileMakeTimestamp(call, TIMESTAMP_NTZ),
  ),
  make_dt_interval: defineMakeInterval(DAY_TO_SECOND),
  make_ym_interval: defineMakeInterval(YEAR_TO_MONTH),
  unix_date: withInputKinds(
    ["date"],
    defineTyped([DATE], INT, (date) => `${date} - DATE '1970-01-01'`),
  ),
  date_from_unix_date: defineTyped([INT], DATE, (days) => `DATE '1970-01-01' + ${days}`),
  unix_seconds: defineEpochCount(1e6),
  unix_millis: defineEpochCount(1e3),
  unix_micros: defineEpochCount(1),
  timestamp_seconds: defineScalar(1, compileTimestampSeconds, "A decimal has at most six decimals."),
  timestamp_millis: withInputKinds(
    INTEGRAL_KINDS,
    defineTyped([BIGINT], TIMESTAMP, (millis) => `make_timestamp(${millis} * 1000)`),
  ),
  timestamp_micros: withInputKinds(
    INTEGRAL_KINDS,
    defineTyped([BIGINT], TIMESTAMP, (micros) => `make_timestamp(${micros})`),
  ),
  "current_date curdate": { ...defineTyped([], DATE, () => "timezone('UTC', now())"), volatile: true },
  localtimestamp: { ...defineTyped([], TIMESTAMP_NTZ, () => "timezone('UTC', now())"), volatile: true },
  "current_timestamp now": { ...defineTyped([], TIMESTAMP, () => "timezone('UTC', now())"), volatile: true },
};
