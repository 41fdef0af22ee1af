/** Reads each lake's deployment record from a stack's state, so a program does not have to export anything. */
import { LakeError } from "../../common/errors";
import { findDeployments, type LakeDeployment, type TaskBinding } from "../../planner/deployment";
import { PLAN_VERSION } from "../../planner/plan";
import { getGlueKind, getTaskId } from "../../planner/tasks";
import type { DeployedLake } from "./model";
import type { StackResource } from "./state";

export function readDeployedLakes(resources: StackResource[], names: string[]): DeployedLake[] {
  const deployments = findDeployments(resources);
  return names.map((name) => {
    const deployment = deployments.get(name);
    if (deployment?.plan.version === PLAN_VERSION) return toDeployedLake(deployment);
    const [cause, hint] =
      Number(deployment?.plan.version) > PLAN_VERSION
        ? ["a later release", "Upgrade pulumi-datalake."]
        : ["an earlier release, or only in part", 'Run "pulumi up".'];
    throw new LakeError({ code: "not-deployed", message: `The lake "${name}" was deployed by ${cause}.`, hint });
  });
}

function toDeployedLake({ tasks, workflows, ...deployment }: LakeDeployment): DeployedLake {
  const { plan } = deployment;
  return {
    ...deployment,
    catalog: new Map([...Object.values(plan.tables), ...plan.views].map(({ name, columns }) => [name, columns])),
    tasks: plan.tasks.map((task) => ({ ...task, ...(tasks[getTaskId(task)] as TaskBinding), kind: getGlueKind(task) })),
    pipelines: new Map(Object.entries(workflows)),
  };
}
