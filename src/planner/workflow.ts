/** Derives the triggers of a Glue workflow from the tables that its tasks read and write. */
import { LakeError } from "../common/errors";
import { getGlueKind, type Stage, type TaskPlan } from "./tasks";
import { getClosure } from "./graph";

const MAX_WORKFLOW_NODES = 100;
const MAX_PER_TRIGGER = { job: 50, crawler: 2 };

type Dependencies = Map<TaskPlan, TaskPlan[]>;

/** Returns the stages that run `targets` and everything upstream of them. `tasks` are in declaration order. */
export function planStages(tasks: TaskPlan[], targets: TaskPlan[]): Stage<TaskPlan>[] {
  const writers = new Map(tasks.flatMap((task) => task.writes.map((table) => [table, task] as const)));
  const getWriters = (task: TaskPlan): TaskPlan[] => task.reads.flatMap((table) => writers.get(table) ?? []);
  const selected = getClosure(targets, getWriters);

  const isCrawler = ({ kind }: TaskPlan): boolean => kind === "crawler";
  const usedTables = new Set([...selected].flatMap((task) => (isCrawler(task) ? [] : [...task.reads, ...task.writes])));
  const joinsImplicitly = (task: TaskPlan): boolean =>
    task.kind === "crawler" && !task.isScheduled && task.reads.some((table) => usedTables.has(table));
  const members = tasks.filter((task) => selected.has(task) || joinsImplicitly(task));
  checkNodeCount(members.length + 1);

  const dependencies = new Map(
    members.map((task) => [task, getWriters(task).filter((writer) => selected.has(writer))]),
  );
  // A crawler of external files registers their partitions before the jobs that read them run.
  const rootCrawlers = members.filter((task) => isCrawler(task) && dependencies.get(task)?.length === 0);
  for (const job of members.filter((task) => !isCrawler(task))) {
    dependencies
      .get(job)
      ?.push(...rootCrawlers.filter(({ reads }) => reads.some((table) => job.reads.includes(table))));
  }
  // A workflow has one start trigger, which takes two crawlers. The others are chained after those.
  rootCrawlers
    .slice(MAX_PER_TRIGGER.crawler)
    .forEach((crawler, index) => dependencies.set(crawler, rootCrawlers.slice(index, index + 1)));

  const stages = groupByDependencies(members, dependencies);
  checkNodeCount(members.length + stages.length);
  return stages;
}

function groupByDependencies(members: TaskPlan[], dependencies: Dependencies): Stage<TaskPlan>[] {
  const getDependencies = (task: TaskPlan): TaskPlan[] => dependencies.get(task) ?? [];
  const ancestors = new Map(members.map((task) => [task, getClosure(getDependencies(task), getDependencies)]));
  const stages: Stage<TaskPlan>[] = [];
  for (const task of members) {
    const upstream = members.filter((other) => ancestors.get(task)?.has(other));
    const after = upstream.filter((other) => !upstream.some((later) => ancestors.get(later)?.has(other)));
    const matchingStages = stages.filter(
      (stage) => stage.after.length === after.length && stage.after.every((other) => after.includes(other)),
    );
    const kind = getGlueKind(task);
    const openStage = matchingStages.find(
      ({ start }) => start.filter((other) => getGlueKind(other) === kind).length < MAX_PER_TRIGGER[kind],
    );
    if (openStage) openStage.start.push(task);
    else if (after.length > 0 || matchingStages.length === 0) stages.push({ after, start: [task] });
    else
      throw createLimitError(
        `more than ${MAX_PER_TRIGGER.job} jobs would start at once, which is Glue's limit for a trigger.`,
      );
  }
  return stages;
}

function checkNodeCount(nodeCount: number): void {
  if (nodeCount <= MAX_WORKFLOW_NODES) return;
  throw createLimitError(
    `it needs at least ${nodeCount} jobs, crawlers and triggers, and a Glue workflow allows ${MAX_WORKFLOW_NODES}.`,
  );
}

function createLimitError(message: string): LakeError {
  const hint = "Split the targets over several pipelines, or build more tables in each job.";
  return new LakeError({ code: "limit-exceeded", message, hint });
}
