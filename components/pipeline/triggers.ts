import * as glue from "@pulumi/aws/glue";
import type * as types from "@pulumi/aws/types/input";
import type * as pulumi from "@pulumi/pulumi";
import { getGlueKind, type Stage, type TaskId } from "../../src/planner/tasks";
import type { LakeContext, TaskResources } from "../context";
import type { TaggedOwner } from "../lake/scope";

interface WorkflowSpec {
  workflow: glue.Workflow;
  stages: Stage[];
  schedule?: pulumi.Input<string>;
}

export function createTriggers(
  { scope: { names }, tasks }: LakeContext,
  owner: TaggedOwner,
  { workflow, stages, schedule }: WorkflowSpec,
): void {
  const getTask = (id: TaskId): TaskResources => tasks.get(id) as TaskResources;
  let previous: glue.Trigger | undefined;
  const createTrigger = (name: string, args: glue.TriggerArgs): void => {
    previous = new glue.Trigger(
      `${owner.name}-${name}`,
      { ...args, workflowName: workflow.name, tags: owner.tags },
      {
        parent: owner.resource,
        // A workflow has one start trigger, and trigger names are unique, so the old one must be deleted first.
        deleteBeforeReplace: true,
        // Glue rejects concurrent changes to a workflow, and the provider retries only on creation.
        dependsOn: previous,
      },
    );
  };
  for (const stage of stages.filter(({ after }) => after.length > 0)) {
    const start = stage.start.map(getTask);
    const first = start[0] as TaskResources;
    createTrigger(`${getGlueKind(first)}-${first.name}`, {
      name: `${names.getName(owner.name)}.${getGlueKind(first)}.${names.getName(first.name)}`,
      type: "CONDITIONAL",
      startOnCreation: true,
      predicate: { logical: "AND", conditions: stage.after.map(getTask).map(toSuccessCondition) },
      actions: start.map(toAction),
    });
  }
  // The provider fires an enabled ON_DEMAND trigger during the deployment.
  const activation = schedule
    ? { type: "SCHEDULED", schedule, startOnCreation: true }
    : { type: "ON_DEMAND", enabled: false };
  const actions = stages.flatMap(({ after, start }) => (after.length === 0 ? start.map(getTask).map(toAction) : []));
  // Created last, so that the schedule never starts an incomplete workflow.
  createTrigger("start", { ...activation, name: `${names.getName(owner.name)}.start`, actions });
}

function toAction({ kind, binding }: TaskResources): types.glue.TriggerAction {
  return kind === "crawler" ? { crawlerName: binding.physicalName } : { jobName: binding.physicalName };
}

function toSuccessCondition(task: TaskResources): types.glue.TriggerPredicateCondition {
  return { ...toAction(task), [task.kind === "crawler" ? "crawlState" : "state"]: "SUCCEEDED" };
}
