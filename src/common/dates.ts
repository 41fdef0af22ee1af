/** Whether `text` is a day that exists, written YYYY-MM-DD. */
export function isDate(text: string): boolean {
  const time = Date.parse(text);
  return /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(time) && new Date(time).toISOString().startsWith(text);
}

/** Fills `yyyy`, `MM` and `dd` from a YYYY-MM-DD date. */
export function formatDate(date: string, format: string): string {
  return format.replace("yyyy", date.slice(0, 4)).replace("MM", date.slice(5, 7)).replace("dd", date.slice(8));
}

export function getToday(): string {
  return new Date().toISOString().slice(0, 10);
}

/** Lists the dates from `first` to `last`, inclusive. */
export function listDates(first: string, last: string): string[] {
  const start = Temporal.PlainDate.from(first);
  return Array.from({ length: start.until(last).days + 1 }, (_, days) => start.add({ days }).toString());
}
