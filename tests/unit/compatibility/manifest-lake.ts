/** The program that wrote tests/fixtures/lake-0.2. It must never be edited. */
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Engine } from "../../../src/planner/state/manifest";
import { TestLake } from "../../store/lake";

export function manifestLake(engine: Engine = "duckdb") {
  const lake = new TestLake(engine, "parquet", { "raw.sales": { id: "int", city: "string", day: "date" } });
  const sql = "select * from raw.sales";
  lake.expires = true;
  lake.program = {
    tables: { daily: { sql, incremental: { source: "raw.sales", by: ["day"] } }, log: { sql, mode: "append" } },
    model: {
      dimensions: { dim: { from: "raw.sales", key: { id: "id" }, attributes: { city: "city" }, history: true } },
    },
  };
  return lake;
}

export const SECOND_DAY = [[1, "Quito", "2026-01-02"]];

/** How the fixture was made. The first day's file has expired, and the last commit of `log` stopped after its journal. */
export async function writeManifestLake(root: string) {
  const lake = manifestLake();
  const { plan } = lake;
  await lake.writeSourceFile("raw.sales", "first", [[1, "Lima", "2026-01-01"]]);
  await lake.run();
  const { table, work } = lake.local.getTableLocations("trusted.log");
  const earlier = readFileSync(join(work, "manifest.json"));
  lake.deleteSourceFile("raw.sales", "first");
  await lake.writeSourceFile("raw.sales", "second", SECOND_DAY);
  await lake.run({ runDate: "2026-01-02" });

  const { manifest } = (await lake.openSnapshot("trusted.log"))!;
  const add = manifest!.appended!["2026-01-02"];
  mkdirSync(join(work, "staged", "run"), { recursive: true });
  renameSync(join(table, add[0]), join(work, "staged", "run", add[0]));
  const journal = {
    version: 2,
    staged: "staged/run/",
    add,
    remove: [],
    manifest: { ...manifest, partitions: undefined },
  };
  writeFileSync(join(work, "commit.json"), JSON.stringify(journal));
  writeFileSync(join(work, "manifest.json"), earlier);

  rmSync(root, { recursive: true, force: true });
  cpSync(join(lake.root, "lake"), join(root, "lake"), { recursive: true });
  writeFileSync(join(root, "plan.json"), JSON.stringify(plan));
}
