import { CatalogedDataset, DataLake, type DataLakeArgs } from "pulumi-datalake";
import { evaluateProgram } from "pulumi-datalake/testing";
import type { Plan } from "../../../src/planner/plan";

/** A lake with the dataset shop.orders, and whatever `declare` adds. */
export function evaluateLake(declare: (lake: DataLake) => unknown, args: DataLakeArgs = {}) {
  return evaluateProgram(() => {
    const lake = new DataLake("lake", args);
    new CatalogedDataset("orders", { lake, table: "shop.orders", format: "parquet", columns: { id: "int" } });
    declare(lake);
  });
}

/** The arguments of a job that copies one table. */
export const buildCopyJobArgs = (lake: DataLake, table: string, from = "shop.orders") => ({
  lake,
  zone: "trusted",
  tables: { [table]: { sql: `select id from ${from}` } },
});

/**
 * The plan of jobs that each read a dataset of their own and write a chain of tables. It is written out, because a
 * thousand tables would take the components seconds.
 */
export function buildWidePlan(jobCount: number, tablesPerJob: number): Plan {
  const plan: any = {
    name: "wide",
    zones: ["raw", "trusted"],
    tables: {},
    datasets: [],
    jobs: [],
    views: [],
    queries: [],
    stars: [],
    tasks: [],
    pipelines: [],
    grants: [],
    billedResources: { keyCount: 0, interfaceEndpointCount: 0 },
  };
  const addTable = (name: string, zone: string) => {
    const columns = ["id", `of_${name.split(".")[1]}_only`, ..."abcdefghij"].map((name) => ({ name, type: "int" }));
    plan.tables[name] = {
      name,
      columns,
      partitionBy: [],
      location: { zone, path: `${name}/` },
      format: { kind: "parquet" },
    };
    return name;
  };
  for (let job = 0; job < jobCount; job++) {
    const chain = [addTable(`source.s${job}`, "raw")];
    for (let table = 0; table < tablesPerJob; table++) chain.push(addTable(`trusted.j${job}_t${table}`, "trusted"));
    const steps = chain
      .slice(1)
      .map((table, index) => ({ table, sources: [chain[index]], mode: "replace", checks: [] }));
    plan.datasets.push({ table: chain[0], uploads: [] });
    plan.jobs.push({ name: `job${job}`, reads: [chain[0]], steps });
  }
  return plan;
}
