import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** A path below the data directory, and its text in chunks that are made as they are written. */
export interface SampleFile {
  path: string;
  chunks: Iterable<string>;
}

export type Row = Record<string, string | number | boolean | null>;

const COMMAS = { separator: ",", lineEnd: "\n", nullToken: "" };

/** The first row's keys are the header. */
export function createCsvFile(
  path: string,
  rows: Iterable<Row>,
  { separator, lineEnd, nullToken } = COMMAS,
): SampleFile {
  const special = new RegExp(`["\r\n${separator}]`);
  const cell = (text: string): string => (special.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const line = (values: Row[string][]): string =>
    values.map((value) => (typeof value === "string" ? cell(value) : (value ?? nullToken))).join(separator) + lineEnd;

  function* lines(): Generator<string> {
    let isFirst = true;
    for (const row of rows) {
      if (isFirst) yield line(Object.keys(row));
      isFirst = false;
      yield line(Object.values(row));
    }
  }
  return { path, chunks: lines() };
}

export function createJsonFile(path: string, value: unknown): SampleFile {
  return { path, chunks: [JSON.stringify(value, null, 2)] };
}

const CHARACTERS_PER_WRITE = 1 << 20;

export function writeSampleFile(directory: string, { path, chunks }: SampleFile): void {
  const target = join(directory, path);
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, "");
  let pending = "";
  for (const chunk of chunks) {
    pending += chunk;
    if (pending.length < CHARACTERS_PER_WRITE) continue;
    appendFileSync(target, pending);
    pending = "";
  }
  appendFileSync(target, pending);
}

/** The directories of the first day. A file outside any would have no year, month and day. */
export const FIRST_DAY = "2024/06/30";
