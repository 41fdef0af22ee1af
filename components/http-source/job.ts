/**
 * A Glue workflow runs only jobs and crawlers, so the smallest Glue job invokes the function until it finishes.
 * Ordering, run dates, alerts and failure handling then work as for any job.
 */
import * as glue from "@pulumi/aws/glue";
import type * as pulumi from "@pulumi/pulumi";
import { getPackagePath } from "../../src/common/directories";
import { getLogGroupArns, allowKeyViaS3, WRITE_LOGS } from "../iam/access";
import { allow, buildArn } from "../iam/policy";
import type { ServiceRole } from "../iam/roles";
import type { LakeContext } from "../context";
import type { TaggedOwner } from "../lake/scope";
import { joinPrefix, joinKey, SCRIPTS } from "../lake/storage";

export const FETCH_JOB_DPUS = 0.0625;

interface JobSpec {
  physicalName: string;
  errorContext: string;
  functionName: pulumi.Output<string>;
  tables: glue.CatalogTable[];
  timeoutMinutes: pulumi.Input<number>;
  schedule?: pulumi.Input<string>;
  roleArn?: pulumi.Input<string>;
}

export function createFetchJob(
  lake: LakeContext,
  owner: TaggedOwner,
  spec: JobSpec,
): { job: glue.Job; role: ServiceRole } {
  const { physicalName, schedule } = spec;
  const { scope, access, storage } = lake;
  const location = joinPrefix(SCRIPTS, physicalName);
  const script = getPackagePath("scripts", "run_fetch.py");
  const statements = [
    ...allow(["lambda:InvokeFunction"], [buildArn("lambda", `function:${physicalName}`)]),
    ...access.allowRead([location]),
    ...allowKeyViaS3("read"),
    ...allow(["glue:GetWorkflowRun"], [buildArn("glue", `workflow/${scope.names.id}-*`)]),
    ...allow(WRITE_LOGS, getLogGroupArns("/aws-glue/python-jobs/*")),
  ];
  const role = lake.roles.createServiceRole(owner, {
    errorContext: spec.errorContext,
    service: "glue",
    purpose: `job-${owner.name}`,
    buildStatements: () => statements,
    hint: "Give it a roleArn.",
    providedArn: spec.roleArn,
  });
  const scriptKey = joinKey(location, "run_fetch.py");
  const scriptLocation = storage.putCode(`${owner.name}-script`, scriptKey, script, owner.resource);
  const job = new glue.Job(
    owner.name,
    {
      name: physicalName,
      roleArn: role.arn,
      command: { name: "pythonshell", pythonVersion: "3.9", scriptLocation },
      glueVersion: "3.0",
      maxCapacity: FETCH_JOB_DPUS,
      timeout: spec.timeoutMinutes,
      maxRetries: 0,
      // Two fetches at once would double the rate of requests, so the second waits.
      executionProperty: { maxConcurrentRuns: 1 },
      jobRunQueuingEnabled: true,
      defaultArguments: {
        "library-set": "analytics",
        "--datalake-function": spec.functionName,
        "--datalake-region": scope.account.region,
      },
      tags: owner.tags,
    },
    { parent: owner.resource, dependsOn: role.ready(...spec.tables) },
  );
  if (schedule) {
    const when = { type: "SCHEDULED", schedule, startOnCreation: true };
    const args = { name: `${physicalName}.schedule`, ...when, actions: [{ jobName: job.name }], tags: owner.tags };
    new glue.Trigger(`${owner.name}-schedule`, args, { parent: owner.resource });
  }
  return { job, role };
}
