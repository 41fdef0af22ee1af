import { DataLake, Pipeline, type PipelineTarget } from "pulumi-datalake";
import { config, declarePayroll, examples } from "./examples";

/** By lake: its buckets, databases and workgroup, and the command that starts its workflow. */
export const lakes: Record<string, object> = {};

function addPipeline(name: string, lake: DataLake, targets?: PipelineTarget[]): void {
  const { workflowName, startCommand } = new Pipeline(`${name}-build`, { lake, targets, schedule: config.schedule });
  lakes[name] = { ...lake.outputs(), workflowName, startCommand };
}

const selected = Object.entries(examples).filter(([name]) => config.pipelines.some((pipeline) => pipeline === name));
let { network } = config.payrollLake;

if (selected.length > 0) {
  const lake = new DataLake("lake", config.mainLake);
  const targets = selected.flatMap(([, declare]) => declare(lake, config.dataDirectory));
  addPipeline("lake", lake, targets);
  // One VPC serves both lakes.
  network = lake.network;
}

if (config.pipelines.includes("payroll")) {
  addPipeline("payroll", declarePayroll(config.payroll, { ...config.payrollLake, network }));
}
