import { expect } from "chai";
import { CatalogedDataset, Crawler, type DataLake, DimensionalModel, HttpSource } from "pulumi-datalake";
import { createTempDirectory } from "../../support/files";
import { ACCOUNT, deployLake, type Deployment, declareJob } from "./support";

const columns = { id: "int" };

/** Declares one of each component that has a role. */
function declare(lake: DataLake, provided: { roleArn?: string } = {}) {
  new CatalogedDataset("late", { lake, table: "shop.late", format: "csv", columns, freshWithinHours: 1 });
  const dim = { from: "raw.a", key: { id: "id" } };
  const api = { database: "api", baseUrl: "https://api.example.com", tables: { t: { path: "/t", columns } } };
  return {
    job: declareJob(lake, "raw.a", [], provided),
    model: new DimensionalModel("star", { lake, zone: "refined", dimensions: { "old.dim": dim, dim }, ...provided }),
    crawler: new Crawler("crawl", { lake, datasets: ["raw.a"], ...provided }),
    source: new HttpSource("api", {
      lake,
      directory: createTempDirectory(),
      auth: { bearer: true },
      ...api,
      ...provided,
    }),
  };
}

describe("the fields of components", () => {
  let stack: Deployment;
  before(async () => {
    stack = await deployLake({ alerts: true, zoneBuckets: { trusted: { name: "ours" } } }, (lake) => {
      const whole = declare(lake);
      const { job, model, crawler, source } = whole;
      const urnsOf = (...resources: any[]) => resources.map(({ urn }) => urn);
      return {
        whole,
        zones: Object.keys(lake.bucketResources),
        buckets: urnsOf(...Object.values(lake.bucketResources)),
        roles: urnsOf(job.role, model.role, crawler.role, source.role, source.jobRole),
        jobs: urnsOf(job.job, model.job, source.job),
        others: urnsOf(crawler.crawler, source.function, source.secret),
        needed: lake.outputs().neededPolicies,
      };
    });
  });

  it("are the bucket, role and job resources", () => {
    const urns = (type: string, ...names: string[]) => names.map((name) => stack.one(type, name).urn);
    expect(stack.outputs).to.deep.include({
      zones: ["raw", "refined"],
      buckets: urns("Bucket", "lake-raw", "lake-refined"),
      roles: urns("Role", "a", "star", "crawl", "api", "api-fetch"),
      jobs: urns("Job", "a", "star", "api-fetch"),
      others: ["Crawler", "Function", "Secret"].flatMap((type) => urns(type, type === "Crawler" ? "crawl" : "api")),
    });
  });

  it("put no resource into the stack's outputs where a component is exported", () => {
    expect(stack.outputs.whole.source).to.include.keys("policy");
    expect(JSON.stringify(stack.outputs.whole)).not.to.contain("$aws:");
  });

  it("include roles that Lambda can assume, although it sets no source account", () => {
    expect(JSON.parse(stack.one("Role", "api").inputs.assumeRolePolicy).Statement).to.deep.equal([
      { Effect: "Allow", Principal: { Service: "lambda.amazonaws.com" }, Action: ["sts:AssumeRole"] },
    ]);
  });

  it("include functions whose logs the key's policy lets CloudWatch encrypt", () => {
    const conditions = JSON.parse(stack.one("Key").inputs.policy).Statement.flatMap((one: any) => one.Condition ?? []);
    const pattern = conditions[0].ArnLike["kms:EncryptionContext:aws:logs:arn"].split(":log-group:")[1];
    expect(stack.all("Function")).to.have.length(2);
    for (const { loggingConfig } of stack.inputs("Function"))
      expect(loggingConfig.logGroup).to.match(new RegExp(`^${pattern.replaceAll("*", ".*")}$`));
  });

  it("hold both of a model's tables that have one name in two databases", () => {
    const names = Object.entries<any>(stack.outputs.whole.model.tables).map(([key, { name }]) => [key, name]);
    expect(Object.fromEntries(names)).to.deep.equal({ dim: "refined.dim", "old.dim": "old.dim" });
  });

  it("include, for provided roles, the same policies that the lake would have attached", async () => {
    const roleArn = `arn:aws:iam::${ACCOUNT}:role/ours`;
    const provided = await deployLake({ alerts: { roleArn }, zoneBuckets: { trusted: { name: "ours" } } }, (lake) => {
      const { neededPolicies } = lake.outputs();
      const { job, source } = declare(lake, { roleArn });
      return { neededPolicies, roles: [job.role, source.role].filter(Boolean) };
    });
    expect([...provided.all("Role"), ...provided.all("RolePolicy"), ...provided.outputs.roles]).to.deep.equal([]);
    const attachedTo = (name: string) => stack.one("RolePolicy", name).inputs.policy;
    expect(provided.outputs.neededPolicies).to.deep.equal({
      "job-a": attachedTo("a"),
      "job-star": attachedTo("star"),
      "crawler-crawl": attachedTo("crawl"),
      "source-api": attachedTo("api"),
      "job-api-fetch": attachedTo("api-fetch"),
      freshness: attachedTo("lake-freshness"),
    });
    expect(stack.outputs.needed).to.deep.equal({});
  });
});
