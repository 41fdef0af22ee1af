import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fetchLocally, type LocalFetchRequest } from "../../../src/sources/http/local";
import type { HttpTable } from "../../../src/planner/http-sources/declarations";
import type { HttpSourcePlan } from "../../../src/planner/http-sources/model";
import { planHttpSource } from "../../../src/planner/http-sources/source";
import { type Api, type Respond, startApiServer } from "../../support/api";
import { createTempDirectory } from "../../support/files";

export const DATE = "2026-03-01";

/** Gives a function that starts a server, which ends with its test. */
export function useServers() {
  const started: Api[] = [];
  afterEach(() => started.splice(0).forEach((api) => api.close()));
  return async (respond: Respond) => started[started.push(await startApiServer(respond)) - 1];
}

export function buildSource(api: Api, tables: Record<string, HttpTable>, more: Partial<HttpSourcePlan> = {}) {
  const defaults = { name: "api", baseUrl: api.url, headers: {}, query: {}, requestsPerSecond: 1e9, concurrency: 4 };
  return planHttpSource({ ...defaults, ...more, database: "db", tables });
}

type Options = Partial<Omit<LocalFetchRequest, "source">> & { source?: Partial<HttpSourcePlan> };

export async function fetchTables(api: Api, tables: Record<string, HttpTable>, { source, ...options }: Options = {}) {
  const { directory = createTempDirectory() } = options;
  const outcomes = await fetchLocally({
    source: buildSource(api, tables, source),
    date: DATE,
    tempDirectory: directory,
    ...options,
    directory,
    limits: { firstBackoffMs: 1, ...options.limits },
  });
  const text = (table: string) => readFileSync(join(directory, "db", table, "2026/03/01/records.jsonl"), "utf8");
  const records = (table: string) =>
    text(table)
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const ids = (table: string) => records(table).map(({ id }) => id);
  return { text, records, ids, warnings: outcomes.flatMap(({ warnings }) => warnings) };
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);

/** Up to `size` of the records with ids 0 to `count` - 1. */
export const slice = (count: number, from: number, size: number) =>
  range(count)
    .slice(from, from + size)
    .map((id) => ({ id }));

export function readAllFiles(directory: string) {
  const entries = readdirSync(directory, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const paths = entries.map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.map((path) => [path.slice(directory.length + 1), readFileSync(path, "utf8")]));
}
