import * as pulumi from "@pulumi/pulumi";
import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as datalake from "pulumi-datalake";
import { evaluateProgram, type Evaluation } from "pulumi-datalake/testing";
import { stringify } from "yaml";
import { PROJECT_ROOT, createTempDirectory } from "../../support/files";
import { DATA, DISCOVER, evaluateYaml, getErrorMessage } from "./support";

const sql = (text: string) => ({ sql: text });
const directory = createTempDirectory({ ...DATA, "job.py": "" });

/** Everything comes before what it reads, by name too. */
const EVERYTHING = {
  pipelines: { build: { schedule: "cron(0 3 * * ? *)" } },
  crawlers: { crawl: { datasets: ["trusted.orders"] } },
  jobs: {
    a: {
      zone: "refined",
      script: join(directory, "job.py"),
      reads: ["refined.sales"],
      writes: { out: { columns: { x: "int" } } },
    },
    b: { zone: "trusted", tables: { orders: sql("select * from shop.known") } },
  },
  models: {
    a_facts: {
      zone: "refined",
      facts: { sales: { from: "shop.orders", grain: { id: "id" }, references: { city: "city" } } },
    },
    b_cities: { zone: "refined", dimensions: { city: { from: "trusted.orders", key: { name: "city" } } } },
  },
  queries: {
    a: { queries: { all: sql("select * from refined.sales_wide") } },
    b: { views: { "shop.known": sql("select o.* from shop.orders o join api.ids using (id)") } },
  },
  datasets: { more: { table: "shop.more", format: "json", columns: { id: "int" } } },
  existing: { erp: { database: "erp", tables: { items: { columns: { id: "int" } } } } },
  discover: { raw: { directory: join(directory, "data") } },
  sources: {
    api: { database: "api", baseUrl: "https://example.com", tables: { ids: { path: "/", columns: { id: "int" } } } },
  },
  lake: { tags: { team: "data" } },
} satisfies datalake.LakeDeclaration;

function byHand() {
  const { pipelines, crawlers, jobs, models, queries, datasets, existing, discover, sources } = EVERYTHING;
  const lake = new datalake.DataLake("lake", EVERYTHING.lake);
  new datalake.HttpSource("api", { lake, ...sources.api });
  new datalake.ExistingDatabase("erp", { lake, ...existing.erp });
  datalake.CatalogedDataset.discover("raw", { lake, ...discover.raw });
  new datalake.CatalogedDataset("more", { lake, ...datasets.more });
  new datalake.AthenaQueries("b", { lake, ...queries.b });
  new datalake.GlueSparkJob("b", { lake, ...jobs.b });
  new datalake.DimensionalModel("b_cities", { lake, ...models.b_cities });
  new datalake.DimensionalModel("a_facts", { lake, ...models.a_facts });
  new datalake.GlueSparkJob("a", { lake, ...jobs.a });
  new datalake.AthenaQueries("a", { lake, ...queries.a });
  new datalake.Crawler("crawl", { lake, ...crawlers.crawl });
  new datalake.Pipeline("build", { lake, ...pipelines.build });
  return lake.outputs();
}

const inputsByUrn = ({ resources }: Evaluation) =>
  Object.fromEntries(resources.map(({ urn, inputs }) => [urn, inputs]));
const inputsOf = ({ resources }: Evaluation, type: string) =>
  resources.filter((resource) => resource.type.endsWith(`:${type}`)).map(({ inputs }) => inputs);
const schedules = (stack: Evaluation) => inputsOf(stack, "Trigger").flatMap(({ schedule }) => schedule ?? []);
const JOB = `${DISCOVER}jobs: { a: { zone: trusted, tables: { a: { sql: select id from shop.orders } } } }\n`;

describe("a declared lake", () => {
  it("has the plan and the resources that the constructors give, in whatever order it is written", async () => {
    const expected = await evaluateProgram(byHand, { project: "shop" });
    const reversed = (value: object) => Object.fromEntries(Object.entries(value).reverse());
    const backwards = reversed(
      Object.fromEntries(Object.entries(EVERYTHING).map(([key, map]) => [key, reversed(map)])),
    );
    for (const data of [EVERYTHING, backwards]) {
      const actual = await evaluateYaml(stringify(data), {}, { "Pulumi.yaml": "name: shop\nruntime: python" });
      expect(actual.lakes).to.deep.equal(expected.lakes);
      expect(inputsByUrn(actual)).to.deep.equal(inputsByUrn(expected));
    }
  });

  it("takes the stack's settings over its own, in depth", async () => {
    const yaml = `${JOB}lake: { logRetentionDays: 7, jobDefaults: { numberOfWorkers: 3, flex: true, maxRetries: 2 } }`;
    const stack = "config:\n  any-name:jobDefaults: { numberOfWorkers: 5, flex: null }";
    const evaluation = await evaluateYaml(yaml, { jobs: { a: { timeoutMinutes: 9 } } }, { "Pulumi.dev.yaml": stack });
    const [job] = inputsOf(evaluation, "Job");
    expect(job).to.include({ numberOfWorkers: 5, maxRetries: 2, timeout: 9, executionClass: "STANDARD" });
    expect(inputsOf(evaluation, "LogGroup")[0]).to.include({ retentionInDays: 7 });
  });

  it("takes the stack's schedule for every pipeline, but for one that the stack names", async () => {
    const [one, two, three] = [1, 2, 3].map((hour) => `cron(0 ${hour} * * ? *)`);
    const yaml = `${JOB}pipelines: { p: { schedule: "${one}" }, q: {} }`;
    const config = { schedule: two, pipelines: { q: { schedule: three } } };
    expect(schedules(await evaluateYaml(yaml, config))).to.have.members([two, three]);
    expect(schedules(await evaluateYaml(yaml, { schedule: "" }))).to.deep.equal([]);
    expect(await getErrorMessage(evaluateYaml(JOB, { schedule: one }))).to.include("no pipeline");
  });

  it("leaves a program its own config keys, and warns of one that is nearly the lake's", async () => {
    const files = { "Pulumi.yaml": "name: shop\nruntime: go" };
    const { warnings } = await evaluateYaml(DISCOVER, { instanceType: "t3", protcet: true }, files);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('Did you mean "protect"?');
  });

  it("reads paths from the directory of its file, and takes Outputs beside it", async () => {
    const file = join(
      createTempDirectory({
        ...DATA,
        "lake.yaml": JOB.replace(/sql: [^}]*/, "sqlFile: a.sql "),
        "a.sql": "select city from shop.orders",
      }),
      "lake.yaml",
    );
    const evaluation = await evaluateProgram(() =>
      datalake.declareLake("lake", { file, lake: { tags: { a: pulumi.output("b") } } }).outputs(),
    );
    expect(evaluation.lakes[0]!.tables["trusted.a"]!.columns.map(({ name }) => name)).to.deep.equal(["city"]);
    expect(inputsOf(evaluation, "Job")[0]!.tags).to.deep.equal({ a: "b" });
  });

  it("is the manual's example", async () => {
    const { lakes } = await evaluateYaml(readFileSync(join(PROJECT_ROOT, "docs/examples/lake.yaml"), "utf8"));
    expect(lakes[0]!.tables).to.have.keys("shop.orders", "trusted.orders", "refined.city", "refined.sales");
  });
});

describe("the Lake component", () => {
  it("gives names and positions, and the policies that grants would attach", async () => {
    const datasets = {
      ...EVERYTHING.datasets,
      copied: { table: "shop.copied", path: join(directory, "data/shop/orders"), parquetCopy: true },
    };
    const args = { ...EVERYTHING, datasets };
    const stack = await evaluateProgram(() => {
      const { tables, readPolicies, writePolicies, jobNames, workflowNames } = new datalake.Lake("lake", args);
      return { tables, readPolicies, writePolicies, jobNames, workflowNames };
    });
    const granted = await evaluateProgram(() => {
      const { lake } = datalake.declareLake("lake", args);
      lake.table("shop.copied").grantRead("r", "reader");
      lake.table("shop.more").grantWrite("w", "writer");
    });
    const outputs = stack.outputs as Record<string, any>;
    const policyOf = (role: string) => inputsOf(granted, "RolePolicy").find((inputs) => inputs.role === role)!.policy;
    expect(outputs.readPolicies["shop.copied"]).to.equal(policyOf("reader"));
    expect(outputs.writePolicies["shop.more"]).to.equal(policyOf("writer"));
    expect(outputs.writePolicies).not.to.have.any.keys("shop.copied", "erp.items");

    const { databaseName, storageDescriptor } = inputsOf(stack, "CatalogTable").find(({ name }) => name === "copied")!;
    expect(outputs.tables["shop.copied"]).to.deep.equal({
      databaseName,
      tableName: "copied",
      location: storageDescriptor.location,
    });
    expect(inputsOf(stack, "Job").map(({ name }) => name)).to.include.members([
      outputs.jobNames.a,
      outputs.jobNames.a_facts,
    ]);
    expect(outputs.workflowNames).to.deep.equal({ build: inputsOf(stack, "Workflow")[0]!.name });
    expect(stack.resources.filter(({ urn }) => !urn.includes("::datalake:index:Lake"))).to.deep.equal([]);
  });
});
