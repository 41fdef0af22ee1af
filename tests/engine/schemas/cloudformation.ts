/** Converts Pulumi resources to CloudFormation. A property without a mapping is passed through, so that it is validated. */
import type { EvaluatedResource } from "pulumi-datalake/testing";

type Inputs = Record<string, any>;

/** These hold the user's own keys. */
const MAPS = ["parameters", "defaultArguments", "nonOverridableArguments", "variables", "policyDocument", "keyPolicy"];

const KEY_OVERRIDES: Record<string, string> = {
  serDeInfo: "SerdeInfo",
  sseAlgorithm: "SSEAlgorithm",
  publishCloudwatchMetricsEnabled: "PublishCloudWatchMetricsEnabled",
  enforceWorkgroupConfiguration: "EnforceWorkGroupConfiguration",
  cloudwatchEncryption: "CloudWatchEncryption",
  cloudwatchEncryptionMode: "CloudWatchEncryptionMode",
  securityGroupIdLists: "SecurityGroupIdList",
  applyServerSideEncryptionByDefault: "ServerSideEncryptionByDefault",
  xmlClassifier: "XMLClassifier",
};

function convertKeys(value: any, renames: Record<string, string>): any {
  if (Array.isArray(value)) return value.map((item) => convertKeys(item, renames));
  if (!(value instanceof Object)) return value;
  const entries = Object.entries<any>(value).map(([own, inner]) => {
    const key = renames[own] ?? KEY_OVERRIDES[own] ?? own;
    if (key === "tags") return ["Tags", Object.entries(inner).map(([Key, Value]) => ({ Key, Value }))];
    const isKept = MAPS.includes(key) || /^(tagMap|assumeRolePolicyDocument|eventPattern)$/.test(key);
    return [
      key === "tagMap" ? "Tags" : key[0]!.toUpperCase() + key.slice(1),
      isKept ? inner : convertKeys(inner, renames),
    ];
  });
  return Object.fromEntries(entries);
}

interface ResourceMapping {
  type: string;
  /** At any depth. */
  renames?: Record<string, string>;
  reshape?: (inputs: Inputs) => Inputs;
  /** Settings that the provider acts on itself. */
  omit?: string[];
}

const glue = (name: string, more: Partial<ResourceMapping> = {}): ResourceMapping => ({
  ...more,
  type: `Glue::${name}`,
  renames: { tags: "tagMap", ...more.renames },
});
const CATALOG = { catalogId: "123456789012" };
const parsed =
  (from: string, to = from) =>
  ({ [from]: text, ...rest }: Inputs) => ({ ...rest, ...(text && { [to]: JSON.parse(text) }) });

/** CloudFormation has these as properties of the bucket. */
const mapBucketSetting = (
  reshape: ResourceMapping["reshape"],
  renames?: ResourceMapping["renames"],
): ResourceMapping => ({
  type: "S3::Bucket",
  omit: ["bucket"],
  reshape,
  renames,
});

const lifecycleRule = ({ filter, expiration, noncurrentVersionExpiration, ...rule }: Inputs) => {
  const { days, ...markers } = expiration ?? {};
  return { ...rule, ...filter, ...markers, expirationInDays: days, noncurrentVersionExpiration };
};

const groupRules = (rules: Inputs[], peer: string) =>
  rules.map(({ self, prefixListIds = [], protocol, ...rule }) => ({
    ...rule,
    ipProtocol: protocol,
    ...(self ? { [`${peer}SecurityGroupId`]: "sg-0123456789abcdef0" } : { [`${peer}PrefixListId`]: prefixListIds[0] }),
  }));

/** By the last part of Pulumi's token. */
const MAPPINGS: Record<string, ResourceMapping> = {
  Bucket: { type: "S3::Bucket", renames: { bucket: "bucketName" }, omit: ["forceDestroy"] },
  BucketPolicy: { type: "S3::BucketPolicy", reshape: parsed("policy", "policyDocument") },
  BucketPublicAccessBlock: mapBucketSetting((inputs) => ({ publicAccessBlockConfiguration: inputs })),
  BucketOwnershipControls: mapBucketSetting(({ rule, ...rest }) => ({ ownershipControls: { rules: [rule], ...rest } })),
  BucketServerSideEncryptionConfiguration: mapBucketSetting((inputs) => ({ bucketEncryption: inputs }), {
    rules: "serverSideEncryptionConfiguration",
    kmsMasterKeyId: "KMSMasterKeyID",
  }),
  BucketVersioning: mapBucketSetting((inputs) => inputs),
  BucketLogging: mapBucketSetting((inputs) => ({ loggingConfiguration: inputs }), {
    targetBucket: "destinationBucketName",
    targetPrefix: "logFilePrefix",
  }),
  BucketLifecycleConfiguration: mapBucketSetting(
    ({ rules, ...rest }) => ({ lifecycleConfiguration: { rules: rules.map(lifecycleRule), ...rest } }),
    { days: "transitionInDays" },
  ),

  Key: {
    type: "KMS::Key",
    renames: { deletionWindowInDays: "pendingWindowInDays" },
    reshape: parsed("policy", "keyPolicy"),
  },
  Alias: { type: "KMS::Alias", renames: { name: "aliasName" } },
  Role: {
    type: "IAM::Role",
    renames: { name: "roleName" },
    reshape: parsed("assumeRolePolicy", "assumeRolePolicyDocument"),
  },
  RolePolicy: {
    type: "IAM::RolePolicy",
    renames: { name: "policyName", role: "roleName" },
    reshape: parsed("policy", "policyDocument"),
  },
  // IAM takes tags on a policy, and CloudFormation does not.
  Policy: {
    type: "IAM::ManagedPolicy",
    renames: { name: "managedPolicyName" },
    omit: ["tags"],
    reshape: parsed("policy", "policyDocument"),
  },
  RolePolicyAttachment: {
    type: "IAM::Role",
    renames: { role: "roleName" },
    reshape: ({ policyArn, ...rest }) => ({ ...rest, managedPolicyArns: [policyArn], assumeRolePolicyDocument: {} }),
  },

  CatalogDatabase: glue("Database", { omit: ["tags"], reshape: (databaseInput) => ({ ...CATALOG, databaseInput }) }),
  CatalogTable: glue("Table", {
    reshape: ({ databaseName, openTableFormatInput, ...tableInput }) => ({
      ...{ ...CATALOG, databaseName, openTableFormatInput, tableInput },
    }),
  }),
  Partition: glue("Partition", {
    renames: { partitionValues: "values" },
    reshape: ({ databaseName, tableName, ...partitionInput }) => ({
      ...CATALOG,
      databaseName,
      tableName,
      partitionInput,
    }),
  }),
  Connection: glue("Connection", { omit: ["tags"], reshape: (connectionInput) => ({ ...CATALOG, connectionInput }) }),
  Job: glue("Job", {
    renames: { roleArn: "role" },
    reshape: ({ connections, ...rest }) => ({ ...rest, connections: connections && { connections } }),
  }),
  // The provider starts or stops a trigger by `enabled`.
  Trigger: glue("Trigger", { omit: ["enabled"] }),
  Workflow: glue("Workflow"),
  Crawler: glue("Crawler", {
    renames: { securityConfiguration: "crawlerSecurityConfiguration" },
    reshape: ({ s3Targets, catalogTargets, schedule, ...rest }) => ({
      ...rest,
      targets: { s3Targets, catalogTargets },
      schedule: schedule && { scheduleExpression: schedule },
    }),
  }),
  Classifier: glue("Classifier", {
    renames: { headers: "header", customDatatypes: "containsCustomDatatype" },
    reshape: ({ name, ...kinds }) =>
      Object.fromEntries(Object.entries(kinds).map(([kind, one]) => [kind, { name, ...one }])),
  }),
  SecurityConfiguration: glue("SecurityConfiguration", {
    reshape: ({ encryptionConfiguration: { s3Encryption, ...others }, ...rest }) => ({
      ...rest,
      encryptionConfiguration: { ...others, s3Encryptions: [s3Encryption] },
    }),
  }),

  Workgroup: {
    type: "Athena::WorkGroup",
    renames: { configuration: "workGroupConfiguration", forceDestroy: "recursiveDeleteOption", kmsKeyArn: "kmsKey" },
  },
  NamedQuery: { type: "Athena::NamedQuery", renames: { query: "queryString", workgroup: "workGroup" } },

  LogGroup: { type: "Logs::LogGroup", renames: { name: "logGroupName" } },
  EventRule: { type: "Events::Rule", reshape: parsed("eventPattern") },
  EventTarget: {
    type: "Events::Rule",
    renames: { targetId: "id" },
    reshape: ({ rule, ...target }) => ({ name: rule, scheduleExpression: "rate(1 day)", targets: [target] }),
  },
  Topic: { type: "SNS::Topic", renames: { name: "topicName" } },
  TopicPolicy: {
    type: "SNS::TopicInlinePolicy",
    renames: { arn: "topicArn" },
    reshape: parsed("policy", "policyDocument"),
  },
  TopicSubscription: { type: "SNS::Subscription", renames: { topic: "topicArn" } },

  Function: {
    type: "Lambda::Function",
    renames: { name: "functionName" },
    reshape: (inputs) => ({ ...inputs, code: { s3Bucket: "code", s3Key: "code.zip" } }),
  },
  FunctionEventInvokeConfig: {
    type: "Lambda::EventInvokeConfig",
    reshape: (inputs) => ({ qualifier: "$LATEST", ...inputs }),
  },
  Permission: { type: "Lambda::Permission", renames: { function: "functionName" }, omit: ["statementId"] },
  Secret: { type: "SecretsManager::Secret", omit: ["recoveryWindowInDays"] },
  SecretVersion: { type: "SecretsManager::Secret", renames: { secretId: "name" } },

  // awsx makes the subnet from the rest.
  Vpc: { type: "EC2::VPC", omit: ["availabilityZoneNames", "subnetStrategy", "subnetSpecs", "natGateways"] },
  VpcEndpoint: { type: "EC2::VPCEndpoint" },
  SecurityGroup: {
    type: "EC2::SecurityGroup",
    reshape: ({ name, description, ingress, egress, ...rest }) => ({
      ...{ ...rest, groupName: name, groupDescription: description },
      securityGroupIngress: groupRules(ingress, "source"),
      securityGroupEgress: groupRules(egress, "destination"),
    }),
  },
};

export const KINDS = Object.keys(MAPPINGS);

export const getKind = ({ type }: Pick<EvaluatedResource, "type">) => type.split(":").at(-1)!;

export function toCloudFormation(resource: Pick<EvaluatedResource, "type" | "inputs">) {
  const mapping = MAPPINGS[getKind(resource)];
  if (!mapping) throw new Error(`MAPPINGS has no entry for ${resource.type}. Add one, so that it can be validated.`);
  const { type, renames = {}, reshape = (inputs) => inputs, omit = [] } = mapping;
  const kept = Object.entries(resource.inputs).filter(([key]) => !omit.includes(key));
  return { Type: `AWS::${type}`, Properties: convertKeys(reshape(Object.fromEntries(kept)), renames) };
}
