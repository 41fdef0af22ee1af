import type { JobPlan, Location, TablePlan } from "../../src/planner/plan";
import type { BoundTable } from "../external-tables/lookup";
import type { LakeContext } from "../context";
import { joinPrefix, SCRIPTS, TEMPORARY } from "../lake/storage";
import type { Script } from "./script";
import type { MergedSettings } from "../job-settings";

/** A job and the locations that it uses. Its arguments and its permissions both derive from this. */
export interface JobLayout {
  errorContext: string;
  plan: JobPlan;
  settings: MergedSettings;
  script?: Script;
  physicalName: string;
  /** The lake's own tables. A dataset may still move within its zone, so permissions use the final plan instead. */
  reads: TablePlan[];
  /** The external tables that it reads, after their catalog lookups. */
  externalTables: Promise<BoundTable[]>;
  writes: TablePlan[];
  codeLocation: Location;
  tempLocation: Location;
  logPrefix: string;
}

export function buildJobLayout(
  lake: LakeContext,
  job: Pick<JobLayout, "errorContext" | "plan" | "settings" | "script">,
): JobLayout {
  const physicalName = lake.scope.names.getName(job.plan.name);
  return {
    ...job,
    physicalName,
    reads: job.plan.reads.map((name) => lake.planner.getTable(name)).filter(({ kind }) => kind !== "external"),
    externalTables: Promise.all(job.plan.reads.flatMap((name) => lake.externalTables.get(name) ?? [])),
    writes: job.plan.steps.map(({ table }) => lake.planner.getTable(table)),
    codeLocation: joinPrefix(SCRIPTS, physicalName),
    tempLocation: joinPrefix(TEMPORARY, physicalName),
    logPrefix: `/aws-glue/jobs/${physicalName}`,
  };
}
