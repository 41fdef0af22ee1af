/** Extracts and truncates the fields of dates, timestamps and intervals. */
import { type DataType, formatType, type IntervalUnit } from "../../../common/data-types";
import { extractIntervalUnit } from "../../casts/intervals";
import { coerce } from "../../coercion";
import { throwAnalysisError } from "../../errors";
import type { Call } from "../../function-definition";
import { getIntervalUnits, isYearMonthUnit } from "../../interval-types";
import { isInterval } from "../../types";
import {
  castSql,
  DATE,
  decimalType,
  DOUBLE,
  INT,
  nullValue,
  STRING,
  TIMESTAMP,
  TINYINT,
  type Value,
} from "../../values";
import { buildValue, type FunctionGroup, getLiteralString, defineScalar } from "../define";

interface Part {
  /** The functions that return this part, separated by spaces. */
  functions?: string;
  /** The field names in `extract`, separated by spaces. */
  fields?: string;
  of: DataType;
  type?: DataType;
  write(sql: string): string;
}

const SECONDS = decimalType(8, 6);
const callFunction =
  (duckFunction: string, adjustment = "") =>
  (sql: string): string =>
    `${duckFunction}(${sql})${adjustment}`;

const PARTS: Part[] = [
  { functions: "year", fields: "year y years yr yrs", of: DATE, write: callFunction("year") },
  { fields: "yearofweek", of: DATE, write: callFunction("isoyear") },
  { functions: "quarter", fields: "quarter qtr", of: DATE, write: callFunction("quarter") },
  { functions: "month", fields: "month mon mons months", of: DATE, write: callFunction("month") },
  { functions: "weekofyear", fields: "week w weeks", of: DATE, write: callFunction("week") },
  { functions: "day dayofmonth", fields: "day d days", of: DATE, write: callFunction("day") },
  { functions: "dayofweek", fields: "dayofweek dow", of: DATE, write: callFunction("dayofweek", " + 1") },
  { functions: "weekday", of: DATE, write: callFunction("isodow", " - 1") },
  { fields: "dayofweek_iso dow_iso", of: DATE, write: callFunction("isodow") },
  { functions: "dayofyear", fields: "doy", of: DATE, write: callFunction("dayofyear") },
  { functions: "dayname", of: DATE, type: STRING, write: callFunction("dayname", "[:3]") },
  { functions: "monthname", of: DATE, type: STRING, write: callFunction("monthname", "[:3]") },
  { functions: "hour", fields: "hour h hours hr hrs", of: TIMESTAMP, write: callFunction("hour") },
  { functions: "minute", fields: "minute m min mins minutes", of: TIMESTAMP, write: callFunction("minute") },
  { functions: "second", of: TIMESTAMP, write: callFunction("second") },
  {
    fields: "second s sec seconds secs",
    of: TIMESTAMP,
    type: SECONDS,
    write: callFunction("microsecond", " * 0.000001"),
  },
];

const extractPart = (part: Part, value: Value): Value =>
  buildValue(part.type ?? INT, [coerce(value, part.of)], part.write);

function extractIntervalPart(unit: IntervalUnit, { sql }: Value): Value {
  if (unit === "second") return castSql(SECONDS, `${sql} % 60000000 * 0.000001`);
  const first = isYearMonthUnit(unit) ? "year" : "day";
  return castSql(unit === first ? INT : TINYINT, extractIntervalUnit(sql, unit, first));
}

const getFieldName = ({ fields = "" }: Part): string => fields.replace(/ .*/, "");

function compileExtract(call: Call): Value {
  if (call.arg(0).constant === null) return nullValue(DOUBLE);
  const field = getLiteralString(call, 0, "the field");
  const { type } = call.arg(1);
  const validFields = isInterval(type) ? getIntervalUnits(type) : PARTS.map(getFieldName).filter(Boolean);
  const part = PARTS.find(({ fields }) => fields?.split(" ").includes(field.toLowerCase()));
  if (!part || !validFields.includes(getFieldName(part) as IntervalUnit)) {
    return throwAnalysisError({
      message: `"${field}" is not a field of ${formatType(type)}.`,
      hint: `Choose from: ${validFields.join(", ")}.`,
    });
  }
  return isInterval(type)
    ? extractIntervalPart(getFieldName(part) as IntervalUnit, call.arg(1))
    : extractPart(part, call.arg(1));
}

/** Each unit with its aliases, from the longest unit to the shortest. */
const UNITS = [
  "year yyyy yy",
  "quarter",
  "month mon mm",
  "week",
  "day dd",
  "hour",
  "minute",
  "second",
  "millisecond",
  "microsecond",
];
const DATE_UNITS = UNITS.slice(0, 4);

/** An unknown unit returns null, as in Spark. */
function compileTrunc(call: Call, type: DataType, valueIndex: number, units: string[]): Value {
  const value = coerce(call.arg(valueIndex), type);
  const unitName = getLiteralString(call, 1 - valueIndex, "the unit", type).toLowerCase();
  const unit = units.map((names) => names.split(" ")).find((names) => names.includes(unitName))?.[0];
  return unit ? castSql(type, `date_trunc('${unit}', ${value.sql})`) : nullValue(type);
}

const UNIT_NOTE = "The unit is a literal.";

export const DATE_PARTS: FunctionGroup = {
  ...Object.fromEntries(
    PARTS.flatMap((part) =>
      part.functions ? [[part.functions, defineScalar(1, (call) => extractPart(part, call.arg(0)))]] : [],
    ),
  ),
  "extract date_part datepart": defineScalar(2, compileExtract),
  trunc: defineScalar(2, (call) => compileTrunc(call, DATE, 0, DATE_UNITS), UNIT_NOTE),
  date_trunc: defineScalar(2, (call) => compileTrunc(call, TIMESTAMP, 1, UNITS), UNIT_NOTE),
};
