import * as aws from "@pulumi/aws/provider";
import * as pulumi from "@pulumi/pulumi";
import { expect } from "chai";
import { Crawler, DataLake, GlueSparkJob, Pipeline } from "pulumi-datalake";
import { mockInvoke, type Deployment, ACCOUNT, deploy, deployLake, declareJob, getErrorMessage } from "./support";

const KEY = `arn:aws:kms:us-east-1:${ACCOUNT}:key/1234`;

describe("DataLake", () => {
  it("gives each zone a private, encrypted, versioned, TLS-only bucket", async () => {
    const stack = await deployLake({}, (lake) => lake.outputs());
    const buckets = stack.inputs("Bucket").map(({ bucket }) => bucket);
    expect(buckets).to.have.length(4).and.include.members(Object.values(stack.outputs.buckets));
    expect(stack.outputs.buckets).to.have.keys("raw", "trusted", "refined");
    const key = stack.one("Key");
    expect(key.inputs.enableKeyRotation).to.equal(true);
    for (const bucket of buckets) {
      const setting = (type: string) => stack.inputs(type).find((inputs) => inputs.bucket === bucket)!;
      expect(setting("BucketPublicAccessBlock")).to.deep.equal({
        bucket,
        blockPublicAcls: true,
        blockPublicPolicy: true,
        ignorePublicAcls: true,
        restrictPublicBuckets: true,
      });
      expect(
        setting("BucketServerSideEncryptionConfiguration").rules[0].applyServerSideEncryptionByDefault,
      ).to.deep.equal({
        sseAlgorithm: "aws:kms",
        kmsMasterKeyId: key.outputs.arn,
      });
      expect(setting("BucketVersioning").versioningConfiguration.status).to.equal("Enabled");
      expect(JSON.parse(setting("BucketPolicy").policy).Statement[0]).to.deep.include({
        Effect: "Deny",
        Resource: [`arn:aws:s3:::${bucket}`, `arn:aws:s3:::${bucket}/*`],
        Condition: { Bool: { "aws:SecureTransport": "false" } },
      });
    }
  });

  it("puts nothing in a bucket before it is secured", async () => {
    const stack = await deployLake({ layout: "singleBucket" }, (lake) => void declareJob(lake, "raw.a"));
    const safeguards = [
      "BucketPolicy",
      "BucketPublicAccessBlock",
      "BucketServerSideEncryptionConfiguration",
      "BucketVersioning",
    ];
    expect(stack.before(stack.one("BucketObjectv2", "a-plan"))).to.include.members(
      safeguards.map((type) => stack.one(type).urn),
    );
  });

  it("stores any zones as prefixes of one bucket", async () => {
    const stack = await deployLake({ zones: ["bronze", "gold"], layout: "singleBucket" }, (lake) => ({
      ...lake.locations,
      results: lake.queryResultsLocation,
    }));
    const root = `s3://${stack.one("Bucket").inputs.bucket}`;
    expect(stack.outputs).to.deep.equal({
      bronze: `${root}/bronze/`,
      gold: `${root}/gold/`,
      results: `${root}/_system/query-results/`,
    });
  });

  it("keeps data, the key and the buckets' settings unless deleting is opted into", async () => {
    const deletedWith: Record<string, unknown> = {};
    const kept = await deploy(() => {
      const note: pulumi.ResourceTransformation = ({ type, opts }) => void (deletedWith[type] = opts.deletedWith);
      new DataLake("lake", { layout: "singleBucket" }, { transformations: [note] });
    });
    expect(["Bucket", "Key", "Workgroup"].map((type) => kept.one(type).retainOnDelete)).to.deep.equal([
      true,
      true,
      true,
    ]);
    expect(kept.one("Bucket").inputs.forceDestroy).to.equal(false);
    expect(deletedWith["aws:s3/bucketPolicy:BucketPolicy"]).to.be.instanceOf(pulumi.CustomResource);

    const gone = await deployLake({ layout: "singleBucket", destroyData: true });
    expect(gone.evaluation.resources.filter(({ retainOnDelete }) => retainOnDelete)).to.deep.equal([]);
    expect(["Bucket", "Workgroup"].map((type) => gone.one(type).inputs.forceDestroy)).to.deep.equal([true, true]);
  });

  it("logs access to a bucket that S3 can deliver to", async () => {
    const stack = await deployLake({ layout: "singleBucket", accessLogs: true });
    const logs = stack.one("Bucket", "lake-_logs").inputs.bucket;
    expect(stack.one("BucketLogging").inputs).to.include({
      bucket: stack.one("Bucket", "lake-_data").inputs.bucket,
      targetBucket: logs,
    });
    const [rule] = stack.one("BucketServerSideEncryptionConfiguration", "lake-_logs").inputs.rules;
    expect(rule.applyServerSideEncryptionByDefault).to.deep.equal({ sseAlgorithm: "AES256" });
    const [, delivery] = JSON.parse(stack.one("BucketPolicy", "lake-_logs").inputs.policy).Statement;
    expect(delivery.Principal).to.deep.equal({ Service: "logging.s3.amazonaws.com" });
    expect(delivery.Condition.StringEquals).to.deep.equal({ "aws:SourceAccount": ACCOUNT });
  });

  it("applies a lifecycle rule only to its prefix", async () => {
    const lifecycleRules = [
      { zone: "raw", prefix: "imdb/movies", infrequentAccessAfterDays: 30, expireAfterDays: 400 },
    ];
    const stack = await deployLake({ layout: "singleBucket", lifecycleRules });
    const { rules } = stack.one("BucketLifecycleConfiguration").inputs;
    const expiring = rules
      .filter((rule: any) => rule.expiration?.days)
      .map((rule: any) => [rule.filter.prefix, rule.expiration.days]);
    expect(expiring).to.deep.equal([
      ["raw/imdb/movies/", 400],
      ["_system/temp/", 14],
      ["_system/query-results/", 30],
    ]);
    expect(rules[1].transitions).to.deep.equal([{ storageClass: "STANDARD_IA", days: 30 }]);
  });

  it("enforces encrypted results and a scan limit, with no execution role to differ in every preview", async () => {
    const { configuration } = (await deployLake({ kmsKeyArn: KEY, athenaScanLimitGb: 0.5 })).one("Workgroup").inputs;
    expect(configuration).to.include({ enforceWorkgroupConfiguration: true, bytesScannedCutoffPerQuery: 536_870_912 });
    expect(configuration.resultConfiguration.encryptionConfiguration).to.deep.equal({
      encryptionOption: "SSE_KMS",
      kmsKeyArn: KEY,
    });
    expect(configuration).not.to.have.property("executionRole");
  });

  it("names databases as Athena accepts them, whatever the stack is called, and only as tables need them", async () => {
    const stack = await deployLake({}, (lake) => void declareJob(lake, "trusted.a"), { stack: "PR-12.Münster" });
    expect(stack.one("CatalogDatabase").inputs.name).to.match(/^lake_pr12munster_[0-9a-f]{8}_trusted$/);
  });

  it("keeps its physical names through a rename", async () => {
    const buckets = async (stack: string, name: string, namedAfter = {}) =>
      (await deploy(() => ({ ...new DataLake(name, { namedAfter }).buckets }), { stack })).outputs;
    expect(await buckets("live", "main", { stack: "prod", lake: "lake" })).to.deep.equal(await buckets("prod", "lake"));
  });

  it("uses a team's own bucket, key and boundary, in a prefix that no other stack has", async () => {
    const permissionsBoundary = `arn:aws:iam::${ACCOUNT}:policy/boundary`;
    const args = {
      bucket: { name: pulumi.output("ours") },
      zoneBuckets: { raw: { name: "landing", prefix: "" } },
      kmsKeyArn: KEY,
    };
    const stack = await deployLake(
      { ...args, permissionsBoundary },
      (lake) => declareJob(lake, "trusted.a") && lake.locations,
    );
    expect([...stack.all("Bucket"), ...stack.all("BucketPolicy"), ...stack.all("Key")]).to.deep.equal([]);
    expect(stack.outputs.raw).to.equal("s3://landing/");
    expect(stack.outputs.trusted).to.match(/^s3:\/\/ours\/lake-dev-[0-9a-f]{8}\/trusted\/$/);
    expect(stack.one("BucketObjectv2", "a-plan").inputs.kmsKeyId).to.equal(KEY);
    expect(stack.one("Role").inputs.permissionsBoundary).to.equal(permissionsBoundary);
  });

  it("passes its provider and tags to every resource of every component", async () => {
    const stack = await deploy(() => {
      const provider = new aws.Provider("other", { region: "eu-west-1" });
      const lake = new DataLake("lake", { tags: { team: "data" }, alerts: true, network: true }, { provider });
      declareJob(lake, "raw.a");
      new Crawler("crawl", { lake, datasets: ["raw.a"] });
      new Pipeline("daily", { lake, tags: { cadence: "daily" } });
      lake.outputs();
    });
    const resources = stack.evaluation.resources.filter(({ type }) => type.startsWith("aws:"));
    expect(resources.filter(({ provider }) => !provider.includes("::other::")).map(({ urn }) => urn)).to.deep.equal([]);
    const taggable = [
      "Bucket",
      "Key",
      "Workgroup",
      "CatalogDatabase",
      "Role",
      "Policy",
      "Job",
      "Crawler",
      "Workflow",
      "Trigger",
    ];
    for (const type of [
      ...taggable,
      "LogGroup",
      "Topic",
      "EventRule",
      "Connection",
      "Vpc",
      "VpcEndpoint",
      "SecurityGroup",
    ]) {
      const teams = stack.inputs(type).map(({ tags }) => tags?.team);
      expect(new Set(teams), type).to.deep.equal(new Set(["data"]));
    }
    expect(stack.one("Workflow").inputs.tags).to.deep.equal({ team: "data", cadence: "daily" });
  });

  it("omits default tags from objects only if there are more than S3 allows, and then warns", async () => {
    const withDefaultTags = (count: number) =>
      deployLake({}, (lake) => {
        const tags = Object.fromEntries(Array.from({ length: count }, (_, n) => [`tag${n}`, "a"]));
        mockInvoke("getDefaultTags", () => ({ tags }));
        declareJob(lake, "raw.a");
      });
    const overrides = (stack: Deployment) => stack.inputs("BucketObjectv2").map((object) => object.overrideProvider);
    const [ten, eleven] = [await withDefaultTags(10), await withDefaultTags(11)];
    expect([overrides(ten), ten.evaluation.warnings]).to.deep.equal([Array(4).fill(undefined), []]);
    expect(overrides(eleven)).to.deep.equal(Array(4).fill({ defaultTags: { tags: {} } }));
    expect(eleven.evaluation.warnings.join()).to.contain("The provider has 11 default tags");
  });

  it("protects all of its resources, by argument or by option", async () => {
    for (const [args, opts] of [
      [{ protect: true }, {}],
      [{}, { protect: true }],
    ]) {
      const { evaluation } = await deploy(() => void new DataLake("lake", args, opts));
      expect(new Set(evaluation.resources.map(({ protect }) => protect))).to.deep.equal(new Set([true]));
    }
  });

  it("passes a component's protection to all of its resources, but lets a grant be revoked", async () => {
    const stack = await deployLake({ protect: true }, (lake) => {
      const job = new GlueSparkJob(
        "a",
        { lake, zone: "raw", tables: { a: { sql: "select 1 as id" } } },
        { protect: true },
      );
      new Pipeline("daily", { lake }, { protect: true });
      job.tables.a!.grantRead("bi", "bi");
    });
    expect(stack.evaluation.resources.filter(({ protect }) => !protect).map(({ name }) => name)).to.deep.equal([
      "lake-grant-bi",
    ]);
  });

  it("guesses no bucket name in a preview whose provider is not configured yet", async () => {
    const program = (): void => {
      (pulumi.runtime.getMonitor() as any).mocks.call = () => ({});
      declareJob(new DataLake("lake", { layout: "singleBucket" }), "raw.a");
    };
    const stack = await deploy(program, { preview: true });
    expect(stack.one("Bucket").inputs).not.to.have.property("bucket");
    expect(JSON.stringify(stack.evaluation.resources.map(({ inputs }) => inputs))).not.to.contain("undefined");
  });

  it("hard-codes no partition, region or account in a policy", async () => {
    const stack = await deployLake(
      { alerts: true, network: true },
      (lake) => declareJob(lake, "raw.a") && lake.outputs(),
      {
        config: { "aws:region": "us-gov-west-1" },
      },
    );
    const text = JSON.stringify(stack.evaluation.resources.map(({ inputs }) => inputs));
    expect(text)
      .to.contain("arn:aws-us-gov:s3:::")
      .and.not.to.match(/arn:aws:|us-east-1|\$\{\w/);
  });

  it("keeps its plan out of the stack's outputs when it is exported", async () => {
    const { outputs } = await deployLake({}, (lake) => ({ lake, job: declareJob(lake, "raw.a") }));
    expect(outputs.job.tables.a).to.have.keys(
      "name",
      "columns",
      "partitionBy",
      "databaseName",
      "tableName",
      "location",
    );
    expect(JSON.stringify(outputs)).not.to.contain("sparkSql");
  });

  it("reports all errors together", async () => {
    const args: any = {
      logRetentionDays: 10,
      acessLogs: true,
      tags: { "aws:x": "y" },
      bucket: { name: "s3://ours", prefix: "../up" },
      zoneBuckets: { rwa: { name: "landing" } },
      jobDefaults: { workerType: "G.4X", flex: true },
    };
    const message = await getErrorMessage(deployLake(args));
    for (const part of [
      'DataLake "lake"',
      "no period of 10 days",
      'Did you mean "accessLogs"?',
      "tags.aws:x",
      "bucket.name",
      "bucket.prefix",
      'Did you mean "raw"?',
      "FLEX",
    ]) {
      expect(message).to.contain(part);
    }
  });

  const invalidCases: [string, any, string][] = [
    ["a prefix that IAM cannot name", { bucket: { name: "ours", prefix: "売上" } }, "only Latin-1 characters"],
    ["a zone that Athena would reject", { zones: ["Raw Data"] }, 'Try "raw_data"'],
    ["a zone listed twice", { zones: ["a", "a"] }, "listed twice"],
    ["a key's alias", { kmsKeyArn: "alias/ours" }, "the ARN of a KMS key"],
    [
      "a lifecycle that S3 would reject",
      { lifecycleRules: [{ zone: "raw", infrequentAccessAfterDays: 30, archiveAfterDays: 40 }] },
      "at least 60",
    ],
    [
      "a lifecycle on another's bucket",
      { bucket: { name: "ours" }, lifecycleRules: [{ zone: "raw", expireAfterDays: 9 }] },
      "on that bucket",
    ],
    [
      "a zone inside another",
      { bucket: { name: "ours" }, zoneBuckets: { raw: { name: "ours", prefix: "" } } },
      '"trusted" is inside that of "raw"',
    ],
    ["half of a network", { network: { subnetId: "subnet-1" } }, "both subnetId and securityGroupIds"],
  ];
  for (const [what, args, expected] of invalidCases) {
    it(`rejects ${what}`, async () => expect(await getErrorMessage(deployLake(args))).to.contain(expected));
  }

  it("rejects a wrong value that arrives as an Output", async () => {
    const message = await getErrorMessage(
      deploy(() => void new DataLake("lake", { logRetentionDays: pulumi.output(10) })),
    );
    expect(message).to.contain("logRetentionDays: CloudWatch Logs has no period of 10 days");
  });

  it("rejects two lakes that would share physical names", async () => {
    const twins = deployLake({}, () => void new DataLake("twin", { namedAfter: { lake: "lake" } }));
    expect(await getErrorMessage(twins)).to.contain("another lake in this stack");
  });
});
