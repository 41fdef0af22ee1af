import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwAnalysisError } from "../../errors";
import {
  BIGINT,
  BOOLEAN,
  buildErrorSql,
  DATE,
  DOUBLE,
  INT,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  type Value,
} from "../../values";
import { buildValue, type FunctionGroup, getLiteralString, defineScalar, defineTyped, requireKind } from "../define";
import { buildCase, isAnyNull, bindSql, quoteString, propagateNull, when } from "../sql-builders";

const MICROS_PER_DAY = 86_400e6;

/** Each unit is a number of months or of microseconds. */
const UNITS: Partial<Record<string, { months: number } | { micros: number }>> = {
  year: { months: 12 },
  quarter: { months: 3 },
  month: { months: 1 },
  week: { micros: 7 * MICROS_PER_DAY },
  day: { micros: MICROS_PER_DAY },
  dayofyear: { micros: MICROS_PER_DAY },
  hour: { micros: 3600e6 },
  minute: { micros: 60e6 },
  second: { micros: 1e6 },
  millisecond: { micros: 1e3 },
  microsecond: { micros: 1 },
};

function getUnit(call: Call): { months: number } | { micros: number } {
  const name = getLiteralString(call, 0, "the unit");
  return (
    UNITS[name.toLowerCase()] ??
    throwAnalysisError({ message: `"${name}" is not a unit.`, hint: `Choose from: ${Object.keys(UNITS).join(", ")}.` })
  );
}

function addDays(call: Call, operator: "+" | "-"): Value {
  const days = coerce(requireKind(call.arg(1), "tinyint", "smallint", "int", "string"), INT);
  return buildValue(DATE, [coerce(call.arg(0), DATE), days], (date, n) => `${date} ${operator} ${n}`);
}

function compileTimestampAdd(call: Call): Value {
  const unit = getUnit(call);
  const start = coerce(call.arg(2), TIMESTAMP, TIMESTAMP_NTZ);
  return buildValue(start.type, [coerce(call.arg(1), BIGINT), start], (n, time) =>
    "months" in unit
      ? `${time} + to_months(CAST(${n} * ${unit.months} AS INTEGER))`
      : `make_timestamp(epoch_us(${time}) + ${n} * ${unit.micros})`,
  );
}

const countMonths = (time: string): string => `(year(${time}) * 12 + month(${time}))`;

/** Counts whole units, as Java's `until` does. */
function compileTimestampDiff(call: Call): Value {
  const unit = getUnit(call);
  return buildValue(BIGINT, [coerce(call.arg(1), TIMESTAMP), coerce(call.arg(2), TIMESTAMP)], (start, end) => {
    if ("micros" in unit) return `(epoch_us(${end}) - epoch_us(${start})) // ${unit.micros}`;
    const [from, to] = [`CAST(${start} AS DATE)`, `CAST(${end} AS DATE)`];
    const [fromTime, toTime] = [`CAST(${start} AS TIME)`, `CAST(${end} AS TIME)`];
    const lastWholeDay = buildCase(
      [
        [`${to} > ${from} AND ${toTime} < ${fromTime}`, `${to} - 1`],
        [`${to} < ${from} AND ${toTime} > ${fromTime}`, `${to} + 1`],
      ],
      to,
    );
    const toSortableDay = (date: string): string => `(${countMonths(date)} * 32 + day(${date}))`;
    return bindSql(lastWholeDay, (last) => `(${toSortableDay(last)} - ${toSortableDay(from)}) // ${32 * unit.months}`);
  });
}

/** The result is integral for equal days of month, or for two month ends. Otherwise a month counts as 31 days. */
function buildMonthsBetween(end: string, start: string, round: string): string {
  const months = `CAST(${countMonths(end)} - ${countMonths(start)} AS DOUBLE)`;
  const isLast = (time: string): string => `day(${time}) = day(last_day(${time}))`;
  const seconds = (time: string): string =>
    `date_diff('second', date_trunc('month', ${time}), date_trunc('second', ${time}))`;
  const exact = `(${months} + (${seconds(end)} - ${seconds(start)}) / ${31 * 86_400})`;
  const whole = `day(${end}) = day(${start}) OR ${isLast(end)} AND ${isLast(start)}`;
  return propagateNull([round], when(whole, months, when(round, `floor(${exact} * 1e8 + 0.5) / 1e8`, exact)));
}

const WEEKDAYS = ["MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY"];

function buildNextDay(date: string, weekday: string): string {
  const names = WEEKDAYS.flatMap((name) => [name.slice(0, 2), name.slice(0, 3), name]).map(quoteString);
  const index = `list_position([${names.join(", ")}], upper(${weekday}))`;
  const isInvalid = `${index} IS NULL AND NOT (${isAnyNull(date, weekday)})`;
  const target = `(${when(isInvalid, buildErrorSql('"{}" is not a day of the week.', weekday), index)} + 2) // 3`;
  return `${date} + CAST((${target} - isodow(${date}) + 6) % 7 + 1 AS INTEGER)`;
}

export const DATE_ARITHMETIC: FunctionGroup = {
  "date_add dateadd": defineScalar(2, (call) => addDays(call, "+")),
  date_sub: defineScalar(2, (call) => addDays(call, "-")),
  "datediff date_diff": defineTyped([DATE, DATE], INT, (end, start) => `${end} - ${start}`),
  add_months: defineTyped([DATE, INT], DATE, (date, months) => `${date} + to_months(${months})`),
  months_between: defineTyped([TIMESTAMP, TIMESTAMP, { type: BOOLEAN, sql: "true" }], DOUBLE, buildMonthsBetween),
  last_day: defineTyped([DATE], DATE, (date) => `last_day(${date})`),
  next_day: defineTyped([DATE, STRING], DATE, buildNextDay),
  timestampadd: defineScalar(3, compileTimestampAdd),
  timestampdiff: defineScalar(3, compileTimestampDiff),
};
