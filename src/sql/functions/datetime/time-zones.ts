import type { DataType } from "../../../common/data-types";
import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwUnsupported } from "../../errors";
import { stringValue, TIMESTAMP, TIMESTAMP_NTZ, castSql, type Value } from "../../values";
import { buildValue, type FunctionEntry, type FunctionGroup, getLiteralString, defineScalar } from "../define";
import { bindSql, quoteString, when } from "../sql-builders";

export const ZONE_NOTE =
  "The zone is a literal: a name such as `America/Sao_Paulo`, `UTC`, or an offset such as `-03:00`. Each engine has " +
  "its own copy of the time zone database, so they can differ on a rule changed lately.";

/** The common entries of Java's ZoneId.SHORT_IDS. */
const SHORT_NAMES: Partial<Record<string, string>> = {
  PST: "America/Los_Angeles",
  CST: "America/Chicago",
  MST: "-07:00",
  EST: "-05:00",
  CET: "Europe/Brussels",
  JST: "Asia/Tokyo",
  IST: "Asia/Kolkata",
};

function isRegion(zone: string): boolean {
  if (!/^[A-Z][A-Za-z]+(\/[A-Z][\w+-]+)+$/.test(zone)) return false;
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone: zone }));
  } catch {
    return false;
  }
}

/** Returns a region name as a SQL literal, or a fixed offset in minutes east of UTC. */
function resolveZone(zoneName: string, result: DataType): string | number {
  const zone = SHORT_NAMES[zoneName] ?? zoneName;
  const [fixed, sign, hours = 0, minutes = 0] =
    /^(?:Z|UTC|GMT)$|^(?:UTC|GMT)?([+-])(0?\d|1[0-7])(?::([0-5]\d))?$/.exec(zone) ?? [];
  if (fixed) return (Number(hours) * 60 + Number(minutes)) * (sign === "-" ? -1 : 1);
  return isRegion(zone)
    ? quoteString(zone)
    : throwUnsupported({ feature: `the time zone "${zone}"`, hint: "Name a region, such as Europe/Lisbon." }, result);
}

const toLocalTime = (region: string, utc: string): string => `timezone(${region}, timezone('UTC', ${utc}))`;

function fromUtc({ type, sql }: Value, zoneName: string): Value {
  const zone = resolveZone(zoneName, type);
  return castSql(type, typeof zone === "number" ? `${sql} + to_minutes(${zone})` : toLocalTime(zone, sql));
}

export function toUtc(time: Value, zoneName: string): Value {
  const zone = resolveZone(zoneName, time.type);
  if (typeof zone === "number") return castSql(time.type, `${time.sql} - to_minutes(${zone})`);
  // In a daylight saving overlap, Java picks the earlier instant and DuckDB the later.
  return buildValue(time.type, [time], (localTime) => {
    const dayBefore = `(${localTime} - to_days(1))`;
    const offset = `epoch_us(${toLocalTime(zone, dayBefore)}) - epoch_us(${dayBefore})`;
    return bindSql(`${localTime} - to_microseconds(${offset})`, (first) =>
      when(`${toLocalTime(zone, first)} = ${localTime}`, first, `timezone('UTC', timezone(${zone}, ${localTime}))`),
    );
  });
}

const defineZoneConversion = (convert: typeof toUtc): FunctionEntry =>
  defineScalar(
    2,
    (call) => convert(coerce(call.arg(0), TIMESTAMP), getLiteralString(call, 1, "the time zone", TIMESTAMP)),
    ZONE_NOTE,
  );

/** The source zone defaults to the session time zone. */
function compileConvertTimezone(call: Call): Value {
  const last = call.args.length - 1;
  const zone = (index: number): string => getLiteralString(call, index, "the time zone", TIMESTAMP_NTZ);
  const time = coerce(call.arg(last), TIMESTAMP_NTZ);
  return fromUtc(last > 1 ? toUtc(time, zone(0)) : time, zone(last - 1));
}

export const TIME_ZONES: FunctionGroup = {
  from_utc_timestamp: defineZoneConversion(fromUtc),
  to_utc_timestamp: defineZoneConversion(toUtc),
  convert_timezone: defineScalar([2, 3], compileConvertTimezone, ZONE_NOTE),
  current_timezone: defineScalar(0, () => stringValue("UTC")),
};
