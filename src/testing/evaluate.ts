/** The evaluator, with the documented type of its plans. */
import * as evaluator from "../evaluator/evaluate";
import type { EvaluateOptions } from "../evaluator/evaluate";
import type { EvaluatedResource } from "../evaluator/resource-recorder";
import type { LakePlan } from "./lake-plan";

/** What a program declares. Evaluations run one at a time, because Pulumi's state is global. */
export interface Evaluation {
  /** The plan of each DataLake, with every table's columns, location and SQL. */
  lakes: LakePlan[];
  /** Every resource, with its inputs, outputs and options. */
  resources: EvaluatedResource[];
  /** The program's exports. */
  outputs: Record<string, unknown>;
  /** What `pulumi preview` would warn of. */
  warnings: string[];
}

/** Evaluates a function that declares resources, under Pulumi's mocks. Nothing reaches AWS. */
export function evaluateProgram(
  program: () => unknown,
  options?: EvaluateOptions & { project?: string },
): Promise<Evaluation> {
  return evaluator.evaluateProgram(program, options);
}

/** Evaluates the Pulumi project or the `lake.yaml` in `cwd` with a stack's config file, under Pulumi's mocks. Nothing reaches AWS. */
export function evaluateStack(options?: EvaluateOptions & { cwd?: string }): Promise<Evaluation> {
  return evaluator.evaluateStack(options);
}
