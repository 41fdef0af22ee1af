/** Opens the deployed stack for `--remote`. */
import { LakeError } from "../common/errors";
import { suggestName } from "../common/suggestions";
import type { Plan } from "../planner/plan";
import { findLakeByBuiltTable } from "../planner/selection";
import { AwsClients } from "./clients";
import { readDeployedLakes } from "./stack/lakes";
import type { DeployedLake } from "./stack/model";
import { getResourceName, createNotDeployedError, readState } from "./stack/state";

export interface RemoteLake extends DeployedLake {
  aws: AwsClients;
}

export interface RemoteStack {
  name: string;
  /** Whether Pulumi protects any of its resources. */
  isProtected: boolean;
  lakes: RemoteLake[];
}

interface StackOptions {
  /** The project's directory. */
  cwd: string;
  stack: string;
  lake?: string;
  profile?: string;
  logInfo(text: string): void;
}

/** Logs the lakes' account and region before the first AWS request. */
export async function openStack({ cwd, stack, lake, profile, logInfo }: StackOptions): Promise<RemoteStack> {
  const { deployments, names, isProtected } = await readState(cwd, stack, (resources) => {
    const lakeNames = resources
      .filter(({ type }) => type === "datalake:index:DataLake")
      .map(({ urn }) => getResourceName(urn));
    const selected = lakeNames.filter((name) => name === (lake ?? name));
    return {
      deployments: readDeployedLakes(resources, selected),
      names: lakeNames,
      isProtected: resources.some(({ protect }) => protect),
    };
  });
  if (lake !== undefined && names.length > 0 && !names.includes(lake)) {
    throw new LakeError({
      code: "unknown-name",
      context: ["--lake"],
      message: `the stack "${stack}" has no lake "${lake}".`,
      hint: suggestName(lake, names),
      value: lake,
    });
  }
  if (deployments.length === 0) throw createNotDeployedError(stack);

  const clientsByLabel = new Map<string, AwsClients>();
  const lakes = deployments.map((deployment) => {
    const label = `Account ${deployment.account.id}, region ${deployment.account.region}`;
    const aws = clientsByLabel.getOrInsertComputed(label, () => new AwsClients(deployment.account, profile));
    return { ...deployment, aws };
  });
  for (const label of clientsByLabel.keys()) logInfo(`${label}, stack ${stack}${isProtected ? " (protected)" : ""}`);
  if (new Set(deployments.map(({ account }) => account.id)).size > 1) {
    const message = "The stack's lakes are in more than one account.";
    throw new LakeError({ code: "missing-argument", message, hint: "Choose one with --lake." });
  }
  await lakes[0]?.aws.assertAccount();
  return { name: stack, isProtected, lakes };
}

export const getPlans = ({ lakes }: RemoteStack): Plan[] => lakes.map(({ plan }) => plan);

export function findLakeByTable(stack: RemoteStack, table: string): RemoteLake {
  const plan = findLakeByBuiltTable(getPlans(stack), table);
  return stack.lakes.find((lake) => lake.plan === plan) as RemoteLake;
}
