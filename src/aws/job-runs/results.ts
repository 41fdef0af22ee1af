/** Derives each table's result from its job's final state and last-run records. */
import type { TableResult } from "../../executor/results";
import type { LastRun } from "../../executor/last-run";
import type { DeployedLake, Task } from "../stack/model";
import { hasSucceeded, type TaskRun } from ".";
import { listSteps } from "../../planner/plan";

type Outcome = Omit<TableResult, "lake" | "table" | "seconds" | "checks"> & Partial<TableResult>;

const getFirstAttemptId = (id = ""): string => id.replace(/_attempt_\d+$/, "");

export const isRecordOfRun = ({ id }: TaskRun, { jobRun }: LastRun): boolean =>
  jobRun !== undefined && getFirstAttemptId(jobRun) === getFirstAttemptId(id);

/** A task that builds no table, such as a crawler or a source, has one result under its own name. */
export function getTableResults(
  { plan }: DeployedLake,
  task: Task,
  taskRun: TaskRun | undefined,
  records: LastRun[],
): TableResult[] {
  const toResult = (table: string, outcome: Outcome): TableResult => {
    const { status, rows, seconds = 0, checks = [], reason, notes } = outcome;
    return { lake: plan.name, table, status, rows, seconds, checks, reason, notes };
  };
  const steps = listSteps(plan).filter(({ table }) => task.writes.includes(table));
  const names = steps.length > 0 ? steps.map(({ table }) => table) : [task.name];
  if (!taskRun) {
    const reason = `the ${task.kind} ${task.name} was not started, since the run failed or was stopped before it`;
    return names.map((name) => toResult(name, { status: "blocked", reason }));
  }
  const stateMessage = `the ${task.kind} ${task.name} ended as ${taskRun.state}`;
  const failure: Outcome = {
    status: "failed",
    reason: taskRun.error ? `${stateMessage}: ${taskRun.error}` : stateMessage,
  };
  const taskOutcome = { ...(hasSucceeded(taskRun) ? { status: "built" as const } : failure), seconds: taskRun.seconds };
  if (steps.length === 0) return [toResult(task.name, taskOutcome)];

  const recordsByTable = new Map(
    records.filter((record) => isRecordOfRun(taskRun, record)).map((record) => [record.table, record]),
  );
  // A job that fails for one table still processes the others. Any other failure ends it early.
  const processedAllTables =
    hasSucceeded(taskRun) ||
    (taskRun.state === "FAILED" && [...recordsByTable.values()].some(({ status }) => status === "failed"));
  const unbuiltTables = new Set<string>();
  const results = steps.map(({ kind, table, sources, checkSources }) => {
    const missingInputs = [...sources, ...checkSources].filter((name) => unbuiltTables.has(name));
    const inferOutcome = (): Outcome => {
      if (!processedAllTables) return failure;
      if (missingInputs.length > 0)
        return { status: "blocked", reason: `it needs ${missingInputs.join(", ")}, which was not built` };
      if (kind === "sql") return { status: "unchanged" };
      if (!hasSucceeded(taskRun)) return { status: "blocked", reason: "its script stopped before writing it" };
      return { status: "built", notes: ["its script did not call job.write, so what it wrote is not known"] };
    };
    const outcome = recordsByTable.get(table) ?? inferOutcome();
    if (outcome.status === "failed" || outcome.status === "blocked") unbuiltTables.add(table);
    return toResult(table, outcome);
  });
  // A script can fail after it has written all of its tables.
  return hasSucceeded(taskRun) || unbuiltTables.size > 0 ? results : [...results, toResult(task.name, taskOutcome)];
}
