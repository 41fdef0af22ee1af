/** A lake as it was last deployed, which may differ from the current program. */
import { LakeError } from "../../common/errors";
import type { LakeDeployment } from "../../planner/deployment";
import type { Column } from "../../planner/plan";

/** A Glue job or crawler. */
export interface Task {
  kind: "job" | "crawler";
  /** The name of its component. */
  name: string;
  physicalName: string;
  reads: string[];
  writes: string[];
  /** The log group of a Spark job's standard output. */
  logGroup?: string;
}

export interface DeployedLake extends Omit<LakeDeployment, "tasks" | "workflows"> {
  /** The columns of every table and view, by logical name. */
  catalog: Map<string, Column[]>;
  /** In dependency order. */
  tasks: Task[];
  /** The name of each pipeline's workflow. */
  pipelines: Map<string, string>;
}

export function getPhysicalDatabase(lake: DeployedLake, logicalName: string): string {
  const name = lake.databases[logicalName];
  if (name !== undefined) return name;
  const message = `The database "${logicalName}" is not deployed.`;
  throw new LakeError({ code: "not-deployed", message, hint: 'Run "pulumi up".' });
}
