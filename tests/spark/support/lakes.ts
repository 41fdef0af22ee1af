import { join } from "node:path";
import type { TableResult } from "../../../src/executor/results";
import { runLakes } from "../../../src/executor";
import type { SqlTable } from "../../../src/planner/declarations";
import type { Plan } from "../../../src/planner/plan";
import { LakePlanner } from "../../../src/planner/planner";
import { readDirectoryRows } from "./tables";

/** A lake with the one zone `z`, and one SQL job for each group of tables. */
export function createSqlLake(name: string, ...jobs: Record<string, SqlTable>[]) {
  const planner = new LakePlanner(name, ["z"]);
  jobs.forEach((tables, index) => planner.addSqlJob(`job-${index}`, { zone: "z", tables }));
  return planner;
}

export const getTableDirectory = (root: string, lake: string, table: string) => join(root, lake, "z", "z", table);

export const getWorkDirectory = (root: string, lake: string, table: string) =>
  join(root, lake, "z", "_work", "z", table);

export interface Outcome extends TableResult {
  files: Record<string, unknown[][]>;
}

/** Runs lakes together, and gives each result with the files that it left, by `lake/table`. */
export async function runAndReadTables(
  root: string,
  lakes: { plan: Plan }[],
  runDate: string,
  engine: "spark" | "duckdb" = "spark",
) {
  const messages: string[] = [];
  const observer = { started() {}, finished() {}, message: (text: string) => void messages.push(text) };
  const plans = lakes.map(({ plan }) => plan);
  const results = await runLakes(plans, { root, engine, runDate, observer }).catch((error) => {
    throw new Error(messages.join("\n"), { cause: error });
  });
  const outcomes: Record<string, Outcome> = {};
  for (const result of results) {
    const table = result.table.replace(/^z\./, "");
    const files = await readDirectoryRows(getTableDirectory(root, result.lake, table));
    outcomes[`${result.lake}/${table}`] = { ...result, files };
  }
  return { outcomes, messages };
}
