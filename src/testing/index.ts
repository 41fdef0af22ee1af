export type { EvaluateOptions } from "../evaluator/evaluate";
export type { EvaluatedResource } from "../evaluator/resource-recorder";
export { buildTables, type BuildOptions, type BuiltTable } from "./build-tables";
export { evaluateProgram, evaluateStack, type Evaluation } from "./evaluate";
export type * from "./lake-plan";
