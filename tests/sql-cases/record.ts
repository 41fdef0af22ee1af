// Records Spark's results for the new and changed cases of the named files, or of every file. --all records every case.
import { parseArgs } from "node:util";
import { loadCases } from "./harness/cases";
import { recordResults } from "./harness/recording";
import { startSpark } from "./harness/spark";

async function main() {
  const { values, positionals: names } = parseArgs({
    options: { all: { type: "boolean", default: false } },
    allowPositionals: true,
  });
  const { tables, families } = loadCases();
  const unknown = names.find((name) => !families.some((family) => family.name === name));
  if (unknown) throw new Error(`There are no cases in ${unknown}.cases.`);
  const spark = await startSpark(tables);
  for (const family of families.filter(({ name }) => names.length === 0 || names.includes(name))) {
    const recordedCount = await recordResults(spark, family, tables, values.all);
    console.error(`${family.name}: recorded ${recordedCount} of ${family.cases.length} cases.`);
  }
  spark.close();
}

void main();
