import { DATE, INT, STRING, TIMESTAMP } from "../../values";
import { cast } from "../casts";
import {
  type FunctionRenderer,
  type RendererMap,
  renderIf,
  throwUnsupportedArguments,
  withArgumentTypes,
} from "./renderers";

const PARTS: Record<string, FunctionRenderer> = {
  year: withArgumentTypes([DATE], (d) => `year(${d})`),
  quarter: withArgumentTypes([DATE], (d) => `quarter(${d})`),
  month: withArgumentTypes([DATE], (d) => `month(${d})`),
  day: withArgumentTypes([DATE], (d) => `day(${d})`),
  dayofweek: withArgumentTypes([DATE], (d) => `day_of_week(${d}) % 7 + 1`),
  hour: withArgumentTypes([TIMESTAMP], (t) => `hour(${t})`),
  minute: withArgumentTypes([TIMESTAMP], (t) => `minute(${t})`),
};

const renderExtract: FunctionRenderer = (call, result) => {
  const part = new Map(Object.entries(PARTS)).get(String(call.arg(0).constant).toLowerCase());
  return part ? part({ ...call, args: [call.arg(1)] }, result) : throwUnsupportedArguments(call, result);
};

const UNITS = new Map([
  ...["year", "quarter", "month", "week", "day", "hour", "minute", "second"].map((unit) => [unit, unit] as const),
  ...Object.entries({ yyyy: "year", yy: "year", mon: "month", mm: "month", dd: "day" }),
]);

const renderTruncation =
  (unitIndex: number, units: RegExp): FunctionRenderer =>
  (call, result) => {
    const unit = UNITS.get(String(call.arg(unitIndex).constant).toLowerCase()) ?? "";
    return units.test(unit)
      ? `date_trunc('${unit}', ${cast(call.arg(1 - unitIndex), result).sql})`
      : throwUnsupportedArguments(call, result);
  };

/** The runs of letters that mean the same to Spark and to Joda-Time, which Trino uses. */
const SHARED_FIELD = /^(yyyy|yy|M{1,4}|dd?|HH?|hh?|mm?|ss?|SSS|E{1,4}|a)$/;

function isSharedFormat(format: unknown): boolean {
  if (typeof format !== "string" || /^$|['[\]#{}]/.test(format)) return false;
  return (format.match(/([a-zA-Z])\1*/g) ?? []).every((letters) => SHARED_FIELD.test(letters));
}

const NOW = "CAST(current_timestamp AT TIME ZONE 'UTC' AS timestamp)";

export const DATE_RENDERERS: RendererMap = {
  ...PARTS,
  dayofmonth: withArgumentTypes([DATE], (d) => `day(${d})`),
  weekday: withArgumentTypes([DATE], (d) => `day_of_week(${d}) - 1`),
  dayofyear: withArgumentTypes([DATE], (d) => `day_of_year(${d})`),
  weekofyear: withArgumentTypes([DATE], (d) => `week(${d})`),
  second: withArgumentTypes([TIMESTAMP], (t) => `second(${t})`),
  "extract date_part datepart": renderExtract,
  "date_add dateadd": withArgumentTypes([DATE, INT], (d, n) => `date_add('day', ${n}, ${d})`),
  date_sub: withArgumentTypes([DATE, INT], (d, n) => `date_add('day', - ${n}, ${d})`),
  add_months: withArgumentTypes([DATE, INT], (d, n) => `date_add('month', ${n}, ${d})`),
  "datediff date_diff": withArgumentTypes([DATE, DATE], (end, start) => `date_diff('day', ${start}, ${end})`),
  last_day: withArgumentTypes([DATE], (d) => `last_day_of_month(${d})`),
  trunc: renderTruncation(1, /year|quarter|month|week/),
  date_trunc: renderTruncation(0, /./),
  to_date: withArgumentTypes([DATE], (d) => d),
  "try_to_date try_to_timestamp": renderIf(
    (args) => args.length === 1 && args[0]?.type.kind !== "boolean",
    ({ arg }, result) => cast(arg(0), result, true).sql,
  ),
  to_timestamp: renderIf(
    ([value]) => value?.type.kind !== "boolean",
    withArgumentTypes([TIMESTAMP], (t) => t),
  ),
  date_format: renderIf(
    ([, format]) => isSharedFormat(format?.constant),
    withArgumentTypes([TIMESTAMP, STRING], (t, format) => `format_datetime(${t}, ${format})`),
  ),
  "current_date curdate current_timestamp now": () => NOW,
};
