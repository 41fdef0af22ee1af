/** Arithmetic on dates, timestamps and intervals. */
import type { DataType } from "../../common/data-types";
import { cast } from "../casts";
import type { Dialect } from "../dialect";
import { isYearMonthUnit, DAY_TO_SECOND, toFullInterval, intervalType } from "../interval-types";
import type { ArithmeticOperator } from "../parser/ast";
import { getBitWidth, isDatetime, isIntegral, isInterval, isNumeric, isTimestamp, findWiderType } from "../types";
import { BIGINT, DATE, DOUBLE, INT, STRING, TIMESTAMP, type Value } from "../values";
import { throwInvalidOperands } from "./operand-types";

export const isTemporal = ({ type }: Value): boolean => isDatetime(type) || isInterval(type);

const toCount = ({ sql }: Value): Value => ({ type: BIGINT, sql: `CAST(${sql} AS BIGINT)` });

function shiftDatetime(dialect: Dialect, datetime: Value, operator: "+" | "-", amount: Value): Value {
  const { type } = amount;
  const signed = ({ sql }: Value): string => `(${operator} ${sql})`;
  const isDate = datetime.type.kind === "date";
  if (type.kind === "void") return shiftDatetime(dialect, datetime, operator, dialect.cast(amount, DAY_TO_SECOND));
  if (isDate && isIntegral(type) && getBitWidth(type) <= getBitWidth(INT)) {
    return dialect.shift(datetime, "day", signed(dialect.cast(amount, INT)));
  }
  if (isInterval(type) && !isYearMonthUnit(type.to) && datetime.type.kind === "string") {
    return dialect.cast(shiftDatetime(dialect, dialect.cast(datetime, TIMESTAMP), operator, amount), STRING);
  }
  if (!isInterval(type) || !isDatetime(datetime.type)) {
    return throwInvalidOperands(
      operator,
      [datetime, amount],
      "Add an int to a date, or an interval to a date or a timestamp.",
    );
  }
  if (isYearMonthUnit(type.to)) return dialect.shift(datetime, "month", signed(amount));
  if (isDate && type.to === "day") return dialect.shift(datetime, "day", signed(dialect.cast(amount, INT)));
  return dialect.shift(isDate ? dialect.cast(datetime, TIMESTAMP) : datetime, "microsecond", signed(amount));
}

/** The interval and the number of a product or a quotient, as `Dialect.scale` takes them. */
export function resolveScaleOperands(operator: "*" | "/", a: Value, b: Value, convert = cast): [Value, Value] {
  const [interval, factor] = isInterval(a.type) || operator === "/" ? [a, b] : [b, a];
  const isNumber = isNumeric(factor.type) || ["string", "void"].includes(factor.type.kind);
  if (!isInterval(interval.type) || !isNumber) return throwInvalidOperands(operator, [a, b]);
  return [
    { type: toFullInterval(interval.type), sql: interval.sql },
    isNumeric(factor.type) ? factor : convert(factor, DOUBLE),
  ];
}

function subtractDatetimes(dialect: Dialect, end: Value, start: Value): Value {
  const types = [end.type, start.type];
  const isDatetimeOperand = (type: DataType): boolean =>
    isDatetime(type) || type.kind === "void" || type.kind === "string";
  if (!types.every(isDatetimeOperand)) throwInvalidOperands("-", [end, start], "Cast both to dates or to timestamps.");
  const type = types.find(isTimestamp) ?? DATE;
  const [from, to] = [start, end].map((value) => dialect.cast(dialect.cast(value, type), TIMESTAMP)) as [Value, Value];
  return { type: type === DATE ? intervalType("day") : DAY_TO_SECOND, sql: dialect.microsecondsBetween(from, to) };
}

export function compileDatetimeArithmetic(dialect: Dialect, operator: ArithmeticOperator, a: Value, b: Value): Value {
  if (operator === "*" || operator === "/") {
    const [interval, factor] = resolveScaleOperands(operator, a, b, dialect.cast);
    return dialect.scale(interval, operator, factor);
  }
  const common = findWiderType(a.type, b.type, false);
  if (common && isInterval(common)) {
    const [x, y] = [dialect.cast(a, common), dialect.cast(b, common)];
    if (operator === "div") return dialect.arithmetic(operator, toCount(x), toCount(y));
    if (operator === "+" || operator === "-")
      return dialect.addIntervals?.(operator, x, y) ?? { type: common, sql: `(${x.sql} ${operator} ${y.sql})` };
  }
  if (operator === "+")
    return isInterval(b.type) || isDatetime(a.type)
      ? shiftDatetime(dialect, a, "+", b)
      : shiftDatetime(dialect, b, "+", a);
  if (operator !== "-") return throwInvalidOperands(operator, [a, b]);
  const subtractsDatetimes = !isInterval(b.type) && (isDatetime(b.type) || isTimestamp(a.type) || !isNumeric(b.type));
  return subtractsDatetimes ? subtractDatetimes(dialect, a, b) : shiftDatetime(dialect, a, "-", b);
}
