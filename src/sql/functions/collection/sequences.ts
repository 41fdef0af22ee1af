import { cast } from "../../casts";
import { unifyValues, throwTypeMismatch } from "../../coercion";
import type { Call } from "../../function-definition";
import { isYearMonthUnit } from "../../interval-types";
import { throwUnsupported } from "../../errors";
import { isDatetime, isIntegral, isInterval } from "../../types";
import { arrayType, BIGINT, buildErrorSql, TIMESTAMP, castSql, type Value } from "../../values";
import { buildValue, type FunctionGroup, defineScalar } from "../define";
import { isAnyNull, filterList, buildCase, withAllocationCheck, mapList, when } from "../sql-builders";

const MICROS_PER_DAY = 86_400e6;

/** Bytes per element, including intermediate copies. */
const [INTEGER_BYTES, TIMESTAMP_BYTES] = [16, 32];

function buildSeries(start: string, stop: string, step: string, elementBytes: number): string {
  const bytes = `(CAST(${stop} AS DOUBLE) - ${start}) / ${step} * ${elementBytes}`;
  return `generate_series(${start}, ${withAllocationCheck("sequence", bytes, stop)}, ${step})`;
}

/** Returns `list`, or raises an error if `step` is zero or has the wrong sign. */
const checkStep = (start: string, stop: string, step: string, list: string): string =>
  buildCase(
    [
      [isAnyNull(start, stop, step), "NULL"],
      [`${start} = ${stop}`, `[${start}]`],
      [`${step} <> 0 AND (${start} < ${stop}) = (${step} > 0)`, list],
    ],
    buildErrorSql("The step {} is zero, or has the wrong sign for the start and the stop.", step),
  );

/** The default step is `unit`, negated if the start is greater than the stop. */
function buildIntegerSequence(bounds: Value[], unit: number): Value {
  const bytes = unit === 1 ? INTEGER_BYTES : TIMESTAMP_BYTES;
  return buildValue(arrayType(BIGINT), bounds, (start, stop, ...[step]) =>
    step
      ? checkStep(start, stop, step, buildSeries(start, stop, step, bytes))
      : buildSeries(start, stop, when(`${start} <= ${stop}`, `${unit}`, `${-unit}`), bytes),
  );
}

/** Each element is counted from the start, so that 31 January is followed by 29 February and 31 March. */
function buildMonthSequence(bounds: Value[]): Value {
  return buildValue(arrayType(TIMESTAMP), bounds, (start, stop, step) => {
    const months = buildSeries("0", `date_diff('month', ${start}, ${stop})`, step, TIMESTAMP_BYTES);
    const times = mapList(months, (n) => `${start} + to_months(CAST(${n} AS INTEGER))`);
    return checkStep(
      start,
      stop,
      step,
      filterList(times, (time) => when(`${step} > 0`, `${time} <= ${stop}`, `${time} >= ${stop}`)),
    );
  });
}

function compileSequence(call: Call): Value {
  const step = call.args[2];
  const interval = step && isInterval(step.type) ? step.type : undefined;
  const { type, values } = unifyValues(interval ? call.args.slice(0, 2) : call.args, false);
  const result = arrayType(type);
  if (isIntegral(type) && !interval)
    return castSql(
      result,
      buildIntegerSequence(
        values.map((value) => cast(value, BIGINT)),
        1,
      ).sql,
    );
  if (!isDatetime(type)) throwTypeMismatch(call.arg(0), "integers, or dates or timestamps with an interval");
  if (step && !interval) throwTypeMismatch(step, "an interval");
  const times = values.map((value) => cast(value, TIMESTAMP));
  if (step && interval && isYearMonthUnit(interval.to))
    return castSql(result, buildMonthSequence([...times, step]).sql);
  if (type.kind === "date" && interval && interval.to !== "day") {
    throwUnsupported({ feature: "a sequence of dates by part of a day", hint: "Cast them to timestamps." }, result);
  }
  const micros = times.map(({ sql }) => castSql(BIGINT, `epoch_us(${sql})`));
  return castSql(
    result,
    mapList(buildIntegerSequence(step ? [...micros, step] : micros, MICROS_PER_DAY).sql, (n) => `make_timestamp(${n})`),
  );
}

export const SEQUENCES: FunctionGroup = {
  sequence: defineScalar([2, 3], compileSequence, "Dates step by days, months or years."),
};
