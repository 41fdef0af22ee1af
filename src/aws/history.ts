/** Lists a deployed table's commits, and rolls it back. */
import { findLakeByTable, type RemoteStack } from ".";
import { LakeError } from "../common/errors";
import { createNotBuiltError } from "../executor/history";
import type { Commit } from "../planner/state/manifest";
import type { AsOf } from "../storage/table-store";
import { getLatestTaskRun, hasEnded } from "./job-runs";
import type { Task } from "./stack/model";
import { S3Lake } from "./storage/s3-lake";

export async function getRemoteHistory(stack: RemoteStack, table: string): Promise<Commit[]> {
  const commits = await new S3Lake(findLakeByTable(stack, table)).getStores(table).getHistory();
  if (!commits) throw createNotBuiltError(table, " --remote");
  return commits;
}

/**
 * Swaps the catalog's pointer, so it starts no job. If a job starts concurrently, whichever commits second fails with
 * no effect.
 */
export async function rollBackRemoteTable(
  stack: RemoteStack,
  table: string,
  target: AsOf,
  confirm: () => Promise<void>,
): Promise<Commit> {
  const lake = findLakeByTable(stack, table);
  return new S3Lake(lake).getStores(table).rollback(target, async () => {
    await confirm();
    const task = lake.tasks.find(({ writes }) => writes.includes(table)) as Task;
    const taskRun = await getLatestTaskRun(lake.aws, task);
    if (!taskRun || hasEnded(taskRun)) return;
    const message = `The job ${task.name}, which writes ${table}, is running.`;
    throw new LakeError({ code: "commit-conflict", message, hint: "Roll back once it has ended." });
  });
}
