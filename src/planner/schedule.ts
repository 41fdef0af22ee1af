/** Glue's cron: six fields, in UTC. No library checks this dialect, and AWS does so only halfway through a deploy. */
import { z } from "zod";
import { addIssue } from "../common/validate";

interface CronField {
  name: string;
  min: number;
  max: number;
  names?: string[];
  /** Matches the special values of this field, which cannot be part of a list. */
  special?: RegExp;
}

const MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];
const WEEKDAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
const MINUTE: CronField = { name: "minute", min: 0, max: 59 };
export const CRON_FIELDS: CronField[] = [
  MINUTE,
  { name: "hour", min: 0, max: 23 },
  { name: "day", min: 1, max: 31, special: /^(\?|LW?|([1-9]|[12]\d|3[01])W)$/ },
  { name: "month", min: 1, max: 12, names: MONTHS },
  {
    name: "weekday",
    min: 1,
    max: 7,
    names: WEEKDAYS,
    special: new RegExp(`^(\\?|L|([1-7]|${WEEKDAYS.join("|")})(L|#[1-5]))$`),
  },
  { name: "year", min: 1970, max: 2199 },
];
const MIN_INTERVAL_MINUTES = 5;

/** Returns the values that a list of values, ranges and steps selects, or undefined if `text` is malformed. */
export function expandCronField(text: string, { min, max, names = [] }: CronField): number[] | undefined {
  const parseValue = (token: string): number => (names.includes(token) ? names.indexOf(token) + 1 : Number(token));
  const values: number[] = [];
  for (const item of text.split(",")) {
    const [matched, first, last, step] =
      /^(?:\*|(\d+|[A-Z]{3})(?:-(\d+|[A-Z]{3}))?)(?:\/([1-9]\d*))?$/.exec(item) ?? [];
    const from = first ? parseValue(first) : min;
    const to = last ? parseValue(last) : first && !step ? from : max;
    if (!matched || ![from, to].every((value) => value >= min && value <= max) || Number(step) > max) return undefined;
    // A range such as FRI-MON wraps around.
    const span = max - min + 1;
    for (let offset = 0; offset <= (to - from + span) % span; offset += Number(step ?? 1)) {
      values.push(min + ((from - min + offset) % span));
    }
  }
  return [...new Set(values)].sort((a, b) => a - b);
}

export const scheduleSchema = z.string().superRefine((schedule, context) => {
  const fields = /^cron\((.*)\)$/.exec(schedule)?.[1]?.toUpperCase().split(" ") ?? [];
  if (fields.length !== CRON_FIELDS.length) {
    const hint = 'For 03:00 UTC daily, write "cron(0 3 * * ? *)".';
    return addIssue(context, `"${schedule}" is not cron(minute hour day month weekday year).`, hint);
  }
  for (const [index, field] of CRON_FIELDS.entries()) {
    const text = String(fields[index]);
    if (field.special?.test(text) || expandCronField(text, field)) continue;
    const hint = `Use values from ${field.min} to ${field.max}, lists, ranges or steps.`;
    addIssue(context, `"${text}" is not a valid ${field.name}.`, hint);
  }
  const [minute = "", , day, , weekday] = fields;
  if ((day === "?") === (weekday === "?"))
    addIssue(context, 'exactly one of day and weekday must be "?", as in "cron(0 3 * * ? *)".');
  const minutes = expandCronField(minute, MINUTE) ?? [];
  if (minutes.some((value, index) => value - (minutes[index - 1] ?? -Infinity) < MIN_INTERVAL_MINUTES)) {
    const message = `Glue runs a schedule at most every ${MIN_INTERVAL_MINUTES} minutes.`;
    addIssue(context, message, 'Use a minute field such as "0/5".');
  }
});
