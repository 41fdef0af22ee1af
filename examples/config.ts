import { type DataLakeArgs, readStackConfig } from "pulumi-datalake";
import { z } from "zod";
import { tmdbSchema } from "./movie-source";
import { payrollSchema } from "./payroll";

// The library's keys, and those of this program. Pulumi.yaml holds their defaults.
const { lake, schedule, own } = readStackConfig({
  pipelines: z.array(z.enum(["movies", "ecommerce", "titanic", "payroll", "crm"])).min(1),
  dataDirectory: z.string().min(1),
  tmdb: tmdbSchema,
  payroll: payrollSchema,
});

/** The stack has one `jobOverrides` for both lakes, and each takes those of its own jobs. */
function getLakeArgs(lakeName: "main" | "payroll"): DataLakeArgs {
  const getLakeName = (job: string): string =>
    job in { ...own.payroll.jobs, ...own.payroll.models } ? "payroll" : "main";
  const overrides = Object.entries(lake.jobOverrides ?? {}).filter(([job]) => getLakeName(job) === lakeName);
  return { ...lake, jobOverrides: Object.fromEntries(overrides) };
}

export const config = { ...own, schedule, mainLake: getLakeArgs("main"), payrollLake: getLakeArgs("payroll") };
