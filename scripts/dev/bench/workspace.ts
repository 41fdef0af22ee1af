/** The data and tools that the benchmarks need, made once and kept in the cache. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { getCachePath } from "../../../src/common/directories";
import { SAMPLE_SIZE, writeSampleData } from "../sample-data";
import { models } from "./baselines/models.cjs";

/** SQLMesh needs a pandas that has no build for Python 3.15. */
const PEER_PYTHON = process.env.DATALAKE_BENCH_PYTHON ?? "python3.13";
/** dbt-core 1.12 needs dbt-core-experimental-parser, which does not build on the benchmark machine. */
const DBT = ["dbt-core==1.11.16", "dbt-duckdb==1.12.0"];
const SQLMESH = ["sqlmesh==0.236.4"];

const SIZES = {
  sample: SAMPLE_SIZE,
  "1M": { imdbRows: 1_000_000, films: 50_000 },
  /** As many files as the sample has, so that only their size differs. */
  "1M, few files": { ...SAMPLE_SIZE, imdbRows: 1_000_000 },
  "10M": { imdbRows: 10_000_000, films: 500_000 },
};

export type Size = keyof typeof SIZES;

export const getWorkspacePath = (...parts: string[]): string => getCachePath("bench", ...parts);

export const removeAll = (...directories: string[]): void =>
  directories.forEach((directory) => rmSync(directory, { recursive: true, force: true }));

export function prepareMoviesData(size: Size): string {
  return prepareOnce(`data-${size.replace(/\W+/g, "-")}`, (directory) => writeSampleData(directory, SIZES[size]));
}

/** A directory with one small CSV file for each of `count` tables. */
export function prepareManyTables(count: number): string {
  return prepareOnce(`tables-${count}`, (directory) => {
    for (let table = 0; table < count; table++) {
      const rows = Array.from({ length: 20 }, (_, row) => `${row},city ${(row * table) % 7},${table}.${10 + row}`);
      writeTextFile(
        join(directory, "shop", `orders_${table}`, "orders.csv"),
        ["id,city,amount", ...rows, ""].join("\n"),
      );
    }
  });
}

export const getDbtCommand = (): string[] => getToolCommand("dbt", DBT, "dbt.cli.main");

export const getSqlmeshCommand = (): string[] => getToolCommand("sqlmesh", SQLMESH, "sqlmesh.cli.main");

/** Starts a Python tool, from an environment of its own. */
function getToolCommand(name: string, packages: string[], module: string): string[] {
  const environment = prepareOnce(name, (directory) => {
    execFileSync(PEER_PYTHON, ["-m", "venv", directory]);
    execFileSync(join(directory, "bin", "python"), ["-m", "pip", "install", "--quiet", ...packages], {
      stdio: ["ignore", 2, 2],
    });
  });
  return [join(environment, "bin", "python"), "-c", `from ${module} import cli; cli()`];
}

/** A dbt project whose models are the hand-written DuckDB queries. */
export function writeDbtProject(data: string, out: string): string {
  const project = getWorkspacePath("dbt-project");
  writeTextFile(
    join(project, "dbt_project.yml"),
    "name: movies\nprofile: movies\nflags: { send_anonymous_usage_stats: false }\n",
  );
  writeTextFile(
    join(project, "profiles.yml"),
    'movies: { target: dev, outputs: { dev: { type: duckdb, path: ":memory:", threads: 2 } } }\n',
  );
  for (const { name, templated, isOutput } of models(data)) {
    const settings = isOutput
      ? `materialized='external', location=${JSON.stringify(join(out, `${name}.parquet`))}`
      : "materialized='table'";
    writeTextFile(join(project, "models", `${name}.sql`), `{{ config(${settings}) }}\n${templated}`);
  }
  return project;
}

export function prepareOnce(name: string, fill: (directory: string) => void): string {
  const directory = getWorkspacePath(name);
  if (existsSync(directory)) return directory;
  console.error(`Preparing ${directory}`);
  removeAll(`${directory}.partial`);
  fill(`${directory}.partial`);
  renameSync(`${directory}.partial`, directory);
  return directory;
}

export function writeTextFile(file: string, text: string): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}
