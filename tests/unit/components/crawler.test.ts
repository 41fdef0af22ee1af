import { expect } from "chai";
import { Crawler, type CrawlerArgs } from "pulumi-datalake";
import { ACCOUNT, isAllowed, type Deployment, deployLake, GLUE, declareJob, getErrorMessage } from "./support";

const crawl = (args: Omit<CrawlerArgs, "lake">) =>
  deployLake(
    {},
    (lake) => void [declareJob(lake, "raw.a"), declareJob(lake, "raw.b"), new Crawler("crawl", { lake, ...args })],
  );
const deployCrawler = (stack: Deployment) => stack.one("Crawler", "crawl");
const getPolicies = (stack: Deployment) => stack.getPolicies(stack.one("Role", "crawl").inputs.name);
const paths = { paths: [{ zone: "raw", prefix: "drop" }], database: "found" };

describe("Crawler", () => {
  describe("of declared tables", () => {
    let stack: Deployment;
    before(async () => (stack = await crawl({ datasets: ["raw.a"], schedule: "cron(0 4 * * ? *)" })));

    it("registers partitions and never rewrites the schema", () => {
      const { inputs } = deployCrawler(stack);
      expect(inputs.catalogTargets).to.deep.equal([{ databaseName: stack.table("raw.a").databaseName, tables: ["a"] }]);
      expect(inputs.schemaChangePolicy).to.deep.equal({ updateBehavior: "LOG", deleteBehavior: "LOG" });
      expect(JSON.parse(inputs.configuration).CrawlerOutput.Partitions).to.deep.equal({
        AddOrUpdateBehavior: "InheritFromTable",
      });
      expect(inputs.schedule).to.equal("cron(0 4 * * ? *)");
    });

    it("declares the grouping that AWS would add, so that previews stay clean", () => {
      expect(JSON.parse(deployCrawler(stack).inputs.configuration).Grouping).to.deep.equal({
        TableGroupingPolicy: "CombineCompatibleSchemas",
      });
    });

    it("is created after its role's policy, its bucket and its tables, which Glue accesses on creation", () => {
      const needed = [
        stack.one("RolePolicy", "crawl"),
        stack.one("Bucket", "lake-raw"),
        stack.all("CatalogTable").find(({ inputs }) => inputs.name === "a")!,
      ];
      expect(stack.before(deployCrawler(stack))).to.include.members(needed.map(({ urn }) => urn));
    });

    it("logs to an encrypted group of its own, under the name that Glue derives", async () => {
      const group = stack.one("LogGroup", "crawl-logs").inputs;
      const role = stack.one("Role", "crawl").inputs.name;
      expect(group.name).to.equal(
        `/aws-glue/crawlers-role/${role}-${deployCrawler(stack).inputs.securityConfiguration}`,
      );
      expect(group).to.include({ retentionInDays: 90, kmsKeyId: stack.one("Key").outputs.arn });
      expect(
        await isAllowed(
          getPolicies(stack),
          "logs:AssociateKmsKey",
          `arn:aws:logs:us-east-1:${ACCOUNT}:log-group:${group.name}`,
        ),
      ).to.equal(true);
    });

    it("may read its tables, and neither write them nor see others", async () => {
      const may = (action: string, resource: string) => isAllowed(getPolicies(stack), action, resource);
      expect(await may("s3:GetObject", stack.getFileArn("raw.a"))).to.equal(true);
      expect(await may("glue:BatchCreatePartition", stack.tableArn("raw.a"))).to.equal(true);
      expect(await may("s3:PutObject", stack.getFileArn("raw.a"))).to.equal(false);
      expect(await may("glue:DeleteTable", stack.tableArn("raw.a"))).to.equal(false);
      expect(await may("s3:GetObject", stack.getFileArn("raw.b"))).to.equal(false);
      expect(await may("glue:UpdateTable", stack.tableArn("raw.b"))).to.equal(false);
    });
  });

  it("discovers tables in paths, with classifiers and exclusions, under a prefix that no declared table has", async () => {
    const stack = await crawl({
      paths: [{ zone: "trusted" }, "s3://partner/drop"],
      database: "raw",
      tablePrefix: "found_",
      exclusions: ["**.tmp"],
      classifiers: [{ csvClassifier: { delimiter: "|" } }, { jsonClassifier: { jsonPath: "$[*]" } }],
    });
    const { inputs } = deployCrawler(stack);
    expect(inputs.s3Targets).to.deep.equal([
      { path: `s3://${stack.one("Bucket", "lake-trusted").inputs.bucket}/`, exclusions: ["_work/**", "**.tmp"] },
      { path: "s3://partner/drop/", exclusions: ["**.tmp"] },
    ]);
    expect(inputs.classifiers).to.deep.equal(
      [1, 2].map((n) => stack.one("Classifier", `crawl-classifier-${n}`).inputs.name),
    );
    const may = (action: string, resource: string) => isAllowed(getPolicies(stack), action, resource);
    expect(await may("glue:CreateTable", `${GLUE}:table/${inputs.databaseName}/found_x`)).to.equal(true);
    expect(await may("s3:GetObject", "arn:aws:s3:::partner/drop/x.csv")).to.equal(true);
    expect(await may("s3:GetObject", "arn:aws:s3:::partner/dropped/x.csv")).to.equal(false);
    expect(await may("glue:UpdateTable", stack.tableArn("raw.a"))).to.equal(false);
  });

  it("gives every CSV classifier a delimiter, because Glue rejects the provider's empty one", async () => {
    const classifiers = [{ csvClassifier: { containsHeader: "PRESENT" } }, { csvClassifier: { delimiter: ";" } }];
    const stack = await crawl({ ...paths, classifiers });
    expect(stack.inputs("Classifier").map(({ csvClassifier }) => csvClassifier)).to.have.deep.members([
      { containsHeader: "PRESENT", delimiter: "," },
      { delimiter: ";" },
    ]);
  });

  it("only logs changes when it crawls only new prefixes, as Glue requires", async () => {
    const { inputs } = deployCrawler(await crawl({ ...paths, recrawl: "newFolders" }));
    expect(inputs.recrawlPolicy).to.deep.equal({ recrawlBehavior: "CRAWL_NEW_FOLDERS_ONLY" });
    expect(inputs.schemaChangePolicy).to.deep.equal({ updateBehavior: "LOG", deleteBehavior: "LOG" });
  });

  const invalidCases: [string, object, string][] = [
    ["new prefixes only, on declared tables", { datasets: ["raw.a"], recrawl: "newFolders" }, "only with paths"],
    [
      "new prefixes only, with schema updates",
      { ...paths, recrawl: "newFolders", onSchemaChange: "update" },
      'only "log"',
    ],
    ["updating a declared schema", { datasets: ["raw.a"], onSchemaChange: "update" }, "never changes a declared table"],
    ["both kinds of target", { ...paths, datasets: ["raw.a"] }, "cannot mix"],
    ["paths with no database", { paths: paths.paths }, "database: this is required"],
    ["a database of declared tables", { ...paths, database: "raw" }, "could overwrite the declared table raw.a"],
    ["an unknown table", { datasets: ["raw.aa"] }, 'Did you mean "raw.a"?'],
    ["a prefix that IAM cannot name", { ...paths, paths: [{ zone: "raw", prefix: "売上" }] }, "only Latin-1"],
    ["an address that IAM cannot name", { ...paths, paths: ["s3://partner/売上/"] }, "only Latin-1"],
    [
      "custom types that it does not list",
      { ...paths, classifiers: [{ csvClassifier: { customDatatypeConfigured: true } }] },
      "customDatatypeConfigured without customDatatypes",
    ],
    ["a classifier of no kind", { ...paths, classifiers: [{}] }, "exactly one kind"],
  ];
  for (const [what, args, expected] of invalidCases) {
    it(`rejects ${what}`, async () =>
      expect(await getErrorMessage(crawl(args)))
        .to.contain('Crawler "crawl"')
        .and.contain(expected));
  }

  it("rejects a table declared later where it creates its own", async () => {
    const late = deployLake({}, (lake) => [
      new Crawler("crawl", { lake, ...paths, database: "raw" }),
      declareJob(lake, "raw.a"),
    ]);
    expect(await getErrorMessage(late)).to.contain('the crawler "crawl" could overwrite the declared table raw.a');
  });
});
