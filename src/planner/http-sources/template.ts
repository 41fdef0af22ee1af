/** The placeholders of paths and parameters. Other braces, as in a JSON filter, are plain text. */
import { formatDate } from "../../common/dates";

const PLACEHOLDER = /\{\{|\{([\p{L}_@$][^{}"\s]*)\}/gu;
const RUN_DATE = /^run_date([+-]\d{1,5})?(?::(.*(?:yyyy|MM|dd|epoch).*))?$/;
const DAY_MS = 86_400_000;

export function isRunDate(placeholder: string): boolean {
  return RUN_DATE.test(placeholder);
}

export function listPlaceholders(template: string): string[] {
  return [...template.matchAll(PLACEHOLDER)].flatMap(([, name]) => name ?? []);
}

/** `{{` gives a brace. */
export function renderTemplate(template: string, getValue: (placeholder: string) => string): string {
  return template.replace(PLACEHOLDER, (_, name?: string) => (name === undefined ? "{" : getValue(name)));
}

/** Returns the value of a placeholder such as `run_date-1:yyyyMMdd`, or undefined if it names a field. */
export function renderRunDate(placeholder: string, runDate: string): string | undefined {
  const [matched, days = 0, format = "yyyy-MM-dd"] = RUN_DATE.exec(placeholder) ?? [];
  if (!matched) return undefined;
  const time = Date.parse(runDate) + Number(days) * DAY_MS;
  return formatDate(new Date(time).toISOString().slice(0, 10), format).replace("epoch", String(time / 1000));
}
