/** Casts to and from intervals. A number counts the interval's finest unit, and one that does not fit becomes null. */
import { type DataType, formatType, type IntervalUnit } from "../../common/data-types";
import { isYearMonthUnit, type IntervalType, TRAILING_UNITS, UNIT_SIZES, getIntervalUnits } from "../interval-types";
import { throwUnsupported } from "../errors";
import { parseIntervalText } from "../parser/intervals";
import { toDecimalType, isIntegral, isInterval } from "../types";
import { arrayType, decimalType, evaluateOnce, STRING, castSql, type Value } from "../values";
import { tryCastSql } from "./numbers";

/** The whole count of one unit, less the coarser units of the type. */
export function extractIntervalUnit(count: string, unit: IntervalUnit, from: IntervalUnit): string {
  return `${count} // ${UNIT_SIZES[unit]}${unit === from ? "" : ` % ${TRAILING_UNITS[unit]?.limit}`}`;
}

export function intervalToText(value: Value, type: IntervalType): Value {
  return evaluateOnce(STRING, [value], ({ sql }) => {
    const size = `abs(CAST(${sql} AS HUGEINT))`;
    const parts = getIntervalUnits(type).map((unit) => {
      const digits = isYearMonthUnit(unit) || unit === "day" ? "%d" : "%02d";
      const mark = unit === type.from ? "" : TRAILING_UNITS[unit]?.mark;
      return `printf('${mark}${digits}', CAST(${extractIntervalUnit(size, unit, type.from)} AS BIGINT))`;
    });
    if (type.to === "second") parts.push(`rtrim(rtrim(printf('.%06d', abs(${sql} % 1000000)), '0'), '.')`);
    const units = formatType(type).replace("interval", "").toUpperCase();
    return `('INTERVAL ''' || CASE WHEN ${sql} < 0 THEN '-' ELSE '' END || ${parts.join(" || ")} || '''${units}')`;
  });
}

/** Spark reads `1 02` and `INTERVAL '1 02' DAY TO HOUR`, and fails on any other text. */
function textToInterval({ constant }: Value, to: IntervalType): Value {
  const whole = new RegExp(`^interval '(.*)'${formatType(to).replace("interval", "")}$`, "i");
  const amount = typeof constant === "string" ? parseIntervalText(constant.replace(whole, "$1"), to) : undefined;
  return amount === undefined
    ? throwUnsupported(
        { feature: "casting text to an interval", hint: "Use make_dt_interval or make_ym_interval." },
        to,
      )
    : castSql(to, `'${amount}'`);
}

export function convertInterval(value: Value, to: DataType): Value {
  const { type: from, sql } = value;
  const result = (exact: string): Value => tryCastSql(to, exact);
  if (isInterval(to) && from.kind === "string") return textToInterval(value, to);
  if (isInterval(to) && isInterval(from)) {
    const size = UNIT_SIZES[to.to];
    return castSql(
      to,
      to.to === "second" || (size <= UNIT_SIZES[from.to] && from.to !== "second") ? sql : `${sql} // ${size} * ${size}`,
    );
  }
  if (isInterval(to)) {
    if (isIntegral(from)) return result(`CAST(${sql} AS HUGEINT) * ${UNIT_SIZES[to.to]}`);
    if (to.to !== "second" && to.to !== "month")
      throwUnsupported({ feature: `casting a decimal to ${formatType(to)}`, hint: "Multiply an interval by it." }, to);
    return result(`${castSql(decimalType(38, toDecimalType(from).scale), sql).sql} * ${UNIT_SIZES[to.to]}`);
  }
  const unit = isInterval(from) ? from.to : "second";
  if (to.kind === "decimal" && unit === "second") return result(`CAST(${sql} AS DECIMAL(19,0)) * 0.000001`);
  return result(`${sql} // ${UNIT_SIZES[unit]}`);
}

/** Returns the type of an output column: an interval becomes a string, as Spark displays it. */
export function toOutputType(type: DataType): DataType {
  if (type.kind === "array") return arrayType(toOutputType(type.element));
  if (type.kind === "map") return { ...type, key: toOutputType(type.key), value: toOutputType(type.value) };
  if (type.kind !== "struct") return isInterval(type) ? STRING : type;
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: toOutputType(field.type) })) };
}
