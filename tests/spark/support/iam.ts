/** Turns recorded requests into what IAM is asked, and asks a job's role. */
import { runSimulation } from "@cloud-copilot/iam-simulate";
import type { EvaluatedResource } from "../../../src/testing";
import { getResourceInputs, REGION, type RecordedRequest } from "./moto";

export interface Call {
  action: string;
  resource: string;
  /** Of a listing. */
  prefix?: string;
}

const ACCOUNT = "123456789012";

export const formatS3Arn = (path: string) => `arn:aws:s3:::${path.replace(/^s3:\/\/|^\//, "")}`;
export const formatGlueArn = (resource: string) => `arn:aws:glue:${REGION}:${ACCOUNT}:${resource}`;

export function getIamCalls(requests: RecordedRequest[]) {
  const calls = requests.flatMap((request) =>
    request.headers["x-amz-target"] ? getGlueCalls(request) : getS3Calls(request),
  );
  return [...new Map(calls.map((call) => [JSON.stringify(call), call])).values()];
}

function getGlueCalls({ headers, body }: RecordedRequest): Call[] {
  const operation = headers["x-amz-target"]!.split(".")[1]!;
  const { DatabaseName, TableName, TableInput, Name, JobName } = JSON.parse(body);
  // Glue checks a table's database and catalog too, and for a batch also the action on one item.
  const resources = DatabaseName
    ? ["catalog", `database/${DatabaseName}`, `table/${DatabaseName}/${TableName ?? TableInput?.Name ?? Name}`]
    : [JobName ? `job/${JobName}` : `workflow/${Name}`];
  return [operation, operation.replace(/^Batch/, "")].flatMap((action) =>
    resources.map((resource) => ({ action: `glue:${action}`, resource: formatGlueArn(resource) })),
  );
}

function getS3Calls(request: RecordedRequest): Call[] {
  const { method, path, query, headers } = request;
  if (/^\/[^/]+\/?$/.test(path)) return getBucketCalls(request, path.replaceAll("/", ""));
  const on = (action: string, object = path) => ({ action: `s3:${action}`, resource: formatS3Arn(object) });
  if (method === "GET" || method === "HEAD")
    return [on("uploadId" in query ? "ListMultipartUploadParts" : "GetObject")];
  if (method === "DELETE") return [on("uploadId" in query ? "AbortMultipartUpload" : "DeleteObject")];
  const source = headers["x-amz-copy-source"];
  return [
    on("PutObject"),
    ...(source ? [on("GetObject", decodeURIComponent(source))] : []),
    ...(headers["if-match"] ? [on("GetObject")] : []),
  ];
}

function getBucketCalls({ method, query, body }: RecordedRequest, bucket: string): Call[] {
  if (method === "POST" && "delete" in query) {
    const keys = [...body.matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => key);
    return keys.map((key) => ({ action: "s3:DeleteObject", resource: formatS3Arn(`${bucket}/${key}`) }));
  }
  if (method === "GET" && "list-type" in query) {
    return [{ action: "s3:ListBucket", resource: formatS3Arn(bucket), prefix: query.prefix ?? "" }];
  }
  throw new Error(`No IAM action is known for ${method} /${bucket} with ${JSON.stringify(query)}.`);
}

/** Those of `calls` that the job's role may make, given its policies and those of the buckets in `resources`. */
export async function filterAllowedCalls(resources: EvaluatedResource[], job: any, calls: Call[]) {
  const role = resources.find(({ outputs }) => outputs?.arn === job.roleArn)!.inputs.name;
  const attached = getResourceInputs(resources, "RolePolicyAttachment").filter(
    (attachment) => attachment.role === role,
  );
  const identityPolicies = [
    ...getResourceInputs(resources, "RolePolicy").filter((policy) => policy.role === role),
    ...attached.map(({ policyArn }) => resources.find(({ outputs }) => outputs?.arn === policyArn)!.inputs),
  ].map(({ name, policy }) => ({ name, policy: JSON.parse(policy) }));
  const bucketPolicies = getResourceInputs(resources, "BucketPolicy");

  const allowed = [];
  for (const call of calls) {
    const bucketPolicy = bucketPolicies.find(({ bucket }) => call.resource.split("/")[0] === formatS3Arn(bucket));
    const request = {
      principal: `arn:aws:iam::${ACCOUNT}:role/${role}`,
      action: call.action,
      resource: { resource: call.resource, accountId: ACCOUNT },
      contextVariables: {
        "aws:SecureTransport": "true",
        ...(call.prefix !== undefined && { "s3:prefix": call.prefix }),
      },
    };
    const resourcePolicy = bucketPolicy && JSON.parse(bucketPolicy.policy);
    const simulation = {
      request,
      identityPolicies,
      resourcePolicy,
      serviceControlPolicies: [],
      resourceControlPolicies: [],
    };
    const result = await runSimulation(simulation, {});
    if (result.resultType === "error") throw new Error(`${JSON.stringify(call)}: ${JSON.stringify(result.errors)}`);
    if (result.overallResult === "Allowed") allowed.push(call);
  }
  return allowed;
}
