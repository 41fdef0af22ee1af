/** Asks the IAM simulator about the role named `operator`. */
import { filterAllowedCalls, getIamCalls, formatGlueArn, type Call } from "../../spark/support/iam";
import { getResourceInputs, type RecordedRequest } from "../../spark/support/moto";
import { parseAthenaRequest } from "./services";

export function getOperatorCalls(resources: any[], requests: RecordedRequest[]): Call[] {
  const calls = requests.flatMap((request): Call[] => {
    const [service, targetOperation] = request.headers["x-amz-target"]?.split(".") ?? [];
    const operation = targetOperation ?? parseAthenaRequest(request)?.operation;
    if (parseAthenaRequest(request)) {
      const workgroup =
        JSON.parse(request.body || "{}").WorkGroup ?? getResourceInputs(resources, "Workgroup")[0]!.name;
      return [
        { action: `athena:${operation}`, resource: formatGlueArn(`workgroup/${workgroup}`).replace("glue", "athena") },
      ];
    }
    if (!service?.startsWith("Logs"))
      return getIamCalls([request]).filter(({ action }) => action !== "glue:StopJobRun");
    const group = `log-group:${JSON.parse(request.body).logGroupName}`;
    return [{ action: `logs:${operation}`, resource: formatGlueArn(group).replace("glue", "logs") }];
  });
  return [...new Map(calls.map((call) => [JSON.stringify(call), call])).values()];
}

export function filterAllowedOperatorCalls(resources: any[], calls: Call[]) {
  const role = resources.find(({ type, inputs }) => type === "aws:iam/role:Role" && inputs.name === "operator");
  return filterAllowedCalls(resources, { roleArn: role.outputs.arn }, calls);
}
