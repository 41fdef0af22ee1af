/** One representation for Glue's job runs and crawls. */
import type { Crawl, JobRun, Node } from "@aws-sdk/client-glue";
import type { AwsClients } from "../clients";
import type { Task } from "../stack/model";

export interface TaskRun {
  /** The job run's id. A retry has the first attempt's id with the suffix `_attempt_N`. */
  id?: string;
  state: string;
  error?: string;
  seconds: number;
  /** Glue does not list a workflow's run date with its jobs, so for those it is the start date. */
  runDate: string;
  finishedAt: string;
}

const ACTIVE_STATES = ["STARTING", "WAITING", "RUNNING", "STOPPING", "CANCELLING"];

export const hasEnded = ({ state }: TaskRun): boolean => !ACTIVE_STATES.includes(state);

export const hasSucceeded = (taskRun: TaskRun | undefined): boolean => taskRun?.state === "SUCCEEDED";

export function toTaskRun(run: JobRun & Crawl): TaskRun {
  const { StartedOn = new Date(), CompletedOn = new Date() } = run;
  return {
    id: run.Id,
    state: run.JobRunState ?? run.State ?? "STARTING",
    error: run.ErrorMessage ?? run.StateDetail,
    seconds: (CompletedOn.getTime() - StartedOn.getTime()) / 1000,
    runDate: run.Arguments?.["--datalake-run-date"] ?? StartedOn.toISOString().slice(0, 10),
    finishedAt: CompletedOn.toISOString(),
  };
}

/** Returns the latest run of a workflow's node, or undefined if it has not started. */
export function getLatestNodeRun({ JobDetails, CrawlerDetails }: Node): TaskRun | undefined {
  const runs: (JobRun & Crawl)[] = JobDetails?.JobRuns ?? CrawlerDetails?.Crawls ?? [];
  const [latest] = runs.toSorted(
    (a, b) => (b.Attempt ?? 0) - (a.Attempt ?? 0) || Number(b.StartedOn) - Number(a.StartedOn),
  );
  return latest && toTaskRun(latest);
}

/** Glue lists a job's runs newest first. */
export async function getLatestTaskRun({ glue }: AwsClients, { physicalName }: Task): Promise<TaskRun | undefined> {
  const [latest] = (await glue.getJobRuns({ JobName: physicalName, MaxResults: 1 })).JobRuns ?? [];
  return latest && toTaskRun(latest);
}
