import { expect } from "chai";
import { CatalogedDataset, DataLake, DimensionalModel, GlueSparkJob } from "pulumi-datalake";
import type { DimensionalModelArgs, SqlTable } from "pulumi-datalake";
import { evaluateProgram } from "pulumi-datalake/testing";

/** Tables by logical name, each as its columns' types. */
export type Sources = Record<string, Record<string, string>>;

/** The plan of a lake whose datasets have no files: tests give their rows. */
export async function planLake(sources: Sources, declare: (lake: DataLake) => unknown) {
  const { lakes } = await evaluateProgram(() => {
    const lake = new DataLake("lake");
    for (const [table, columns] of Object.entries(sources)) {
      new CatalogedDataset(table, { lake, table, columns, format: "parquet" });
    }
    declare(lake);
  });
  return lakes[0];
}

/** A lake with one job, "job", in the trusted zone. */
export function planJob(sources: Sources, tables: Record<string, SqlTable>) {
  return planLake(sources, (lake) => new GlueSparkJob("job", { lake, zone: "trusted", tables }));
}

/** A lake with one model, "star", in the refined zone. */
export function planModel(sources: Sources, model: Omit<DimensionalModelArgs, "lake" | "zone">) {
  return planLake(sources, (lake) => new DimensionalModel("star", { lake, zone: "refined", ...model }));
}

/** The message with which `work` fails. */
export async function getErrorMessage(work: Promise<unknown>) {
  const error = await work.then(
    () => expect.fail("it succeeded"),
    (thrown: Error) => thrown,
  );
  expect(error.name, error.stack).to.equal("LakeError");
  return error.message;
}

/** The named columns of each row, as lists, in a fixed order. */
export function toTuples(rows: Record<string, unknown>[], ...columns: string[]) {
  return sortItems(rows.map((row) => columns.map((column) => row[column])));
}

export function sortItems<T>(items: T[]) {
  return items.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));
}
