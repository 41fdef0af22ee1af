/** Counts the scheduled runs of a task. */
import { expandCronField, CRON_FIELDS } from "../../planner/schedule";
import type { Plan } from "../../planner/plan";
import { getTaskId, includesTask, type TaskPlan } from "../../planner/tasks";

const DAYS_IN_YEAR = 365;
const MONTHS_IN_YEAR = 12;
const [MINUTE, HOUR, DAY, MONTH, WEEKDAY, YEAR] = [0, 1, 2, 3, 4, 5];

/** Returns the task's own schedule, and that of each pipeline that runs it. */
export function getSchedules({ pipelines }: Plan, task: TaskPlan): string[] {
  const starters = [task, ...pipelines.filter((pipeline) => includesTask(pipeline, getTaskId(task)))];
  return starters.flatMap(({ schedule }) => schedule ?? []);
}

/** Returns the monthly mean over the 365 days that start at `from`. */
export function countRunsPerMonth(schedule: string, from: Date): number {
  const texts = schedule.slice("cron(".length, -1).toUpperCase().split(" ");
  const expandField = (field: number, text = String(texts[field])): number[] =>
    expandCronField(text, CRON_FIELDS[field] as (typeof CRON_FIELDS)[number]) ?? [];
  const [months, years] = [expandField(MONTH), expandField(YEAR)];
  const isDay =
    texts[DAY] === "?"
      ? createWeekdayPredicate(String(texts[WEEKDAY]), (text) => expandField(WEEKDAY, text))
      : createMonthDayPredicate(String(texts[DAY]), (text) => expandField(DAY, text));
  const firstDay = from.toTemporalInstant().toZonedDateTimeISO("UTC").toPlainDate();
  const days = Array.from({ length: DAYS_IN_YEAR }, (_, offset) => firstDay.add({ days: offset })).filter(
    (date) => years.includes(date.year) && months.includes(date.month) && isDay(date),
  );
  return (days.length * expandField(HOUR).length * expandField(MINUTE).length) / MONTHS_IN_YEAR;
}

type DayPredicate = (date: Temporal.PlainDate) => boolean;

/** `W` moves a run to a weekday of the same month, which does not change the count. */
function createMonthDayPredicate(text: string, expandField: (text: string) => number[]): DayPredicate {
  if (text.startsWith("L")) return (date) => date.day === date.daysInMonth;
  const days = expandField(text.replace("W", ""));
  return (date) => days.includes(date.day);
}

/** `6L` is a month's last Friday, `6#3` its third, and `L` alone every Saturday. */
function createWeekdayPredicate(text: string, expandField: (text: string) => number[]): DayPredicate {
  const [, listed, last, nth] = /^(.+?)(?:(L)|#(\d))?$/.exec(text === "L" ? "SAT" : text) ?? [];
  const weekdays = expandField(String(listed));
  return (date) =>
    weekdays.includes((date.dayOfWeek % 7) + 1) &&
    (!last || date.day + 7 > date.daysInMonth) &&
    (!nth || Math.ceil(date.day / 7) === Number(nth));
}
