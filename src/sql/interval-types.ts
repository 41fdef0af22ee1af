/** An interval is of years and months, or of days and time. Its type names its coarsest and its finest unit. */
import type { DataType, IntervalUnit } from "../common/data-types";

export type IntervalType = DataType & { kind: "interval" };

/** In months or in microseconds, from the coarsest. */
export const UNIT_SIZES: Record<IntervalUnit, bigint> = {
  year: 12n,
  month: 1n,
  day: 86_400_000_000n,
  hour: 3_600_000_000n,
  minute: 60_000_000n,
  second: 1_000_000n,
};

export const INTERVAL_UNITS = Object.keys(UNIT_SIZES) as IntervalUnit[];

export const isYearMonthUnit = (unit: IntervalUnit): boolean => unit === "year" || unit === "month";

export const intervalType = (from: IntervalUnit, to = from): IntervalType => ({ kind: "interval", from, to });

export const YEAR_TO_MONTH = intervalType("year", "month");
export const DAY_TO_SECOND = intervalType("day", "second");

/** Returns the type with every unit of the same family, which is the type of a product or an average. */
export const toFullInterval = ({ to }: IntervalType): IntervalType =>
  isYearMonthUnit(to) ? YEAR_TO_MONTH : DAY_TO_SECOND;

export const getIntervalUnits = ({ from, to }: IntervalType): IntervalUnit[] =>
  INTERVAL_UNITS.slice(INTERVAL_UNITS.indexOf(from), INTERVAL_UNITS.indexOf(to) + 1);

/** The narrowest type with all these units; none where they are of both families. */
export function findSpanningInterval(units: IntervalUnit[]): IntervalType | undefined {
  const [from, ...finer] = INTERVAL_UNITS.filter((unit) => units.includes(unit));
  return from && finer.every((unit) => isYearMonthUnit(unit) === isYearMonthUnit(from))
    ? intervalType(from, finer.at(-1))
    : undefined;
}

export const findWiderInterval = (a: DataType, b: DataType): IntervalType | undefined =>
  a.kind === "interval" && b.kind === "interval" ? findSpanningInterval([a.from, a.to, b.from, b.to]) : undefined;

/** For each unit after the first, as in `1 02:03:04`: its separator, and its exclusive upper bound. */
export const TRAILING_UNITS: Partial<Record<IntervalUnit, { mark: string; limit: number }>> = {
  month: { mark: "-", limit: 12 },
  hour: { mark: " ", limit: 24 },
  minute: { mark: ":", limit: 60 },
  second: { mark: ":", limit: 60 },
};
