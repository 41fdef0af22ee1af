import "../spark/support/quick-jvm";
import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createProbeProject, type Project } from "../engine/support/project";
import { formatGlueArn, formatS3Arn } from "../spark/support/iam";
import { getResourceInputs, splitUri } from "../spark/support/moto";
import { PROJECT_ROOT, writeFiles } from "../support/files";
import { COMMAND, startProcess } from "./support/command";
import { startLiveAccount, type LiveAccount } from "./support/live-account";
import { filterAllowedOperatorCalls, getOperatorCalls } from "./support/operator";

const PAGE = readFileSync(join(PROJECT_ROOT, "docs/change-a-live-table.md"), "utf8");
const [BEFORE, AFTER] = /```diff\n-(.*)\n\+(.*)\n/.exec(PAGE)!.slice(1);

const PROGRAM = `
const datalake = require(${JSON.stringify(join(PROJECT_ROOT, "components/index.ts"))});
const { Role } = require("@pulumi/aws/iam/role");
const lake = new datalake.DataLake("lake", { protect: true });
new datalake.CatalogedDataset("sales", { lake, table: "shop.sales", path: "sales.csv" });
new datalake.GlueSparkJob("clean", { lake, zone: "trusted", tables: {
  sales: { sql: "${BEFORE}", tableFormat: "iceberg", checks: { unique: ["id"] } },
  by_city: { sql: "select city, sum(net) as total from trusted.sales group by city" },
  ids: { sql: "select id from trusted.sales" },
} });
new datalake.GlueSparkJob("scores", { lake, zone: "trusted", script: "scores.py", writes: { scores: { columns: { id: "int" } } } });
new datalake.AthenaQueries("saved", { lake, queries: { takings: { sql: "select sum(net) as net from trusted.sales" } } });
new datalake.Pipeline("nightly", { lake, targets: ["clean"] });
lake.grantOperate("operate", new Role("operator", { name: "operator", assumeRolePolicy: "{}" }));
`;

const collapseSpaces = (text: string) => text.replace(/ +/g, " ");

/** Each test starts from where the one before left the account. */
describe("a live table, on the Pulumi engine, moto, Spark and Trino", function () {
  let project: Project;
  let account: LiveAccount;

  /** Nobody who only operates the lake needs the stack's passphrase. */
  function datalake(...args: string[]) {
    const env = { ...project.env, PULUMI_CONFIG_PASSPHRASE: undefined, AWS_ENDPOINT_URL: account.services.endpoint };
    return startProcess([...COMMAND, ...args], project.directory, env);
  }

  async function json(...args: string[]) {
    const { code, stdout, stderr } = await datalake(...args, "--format", "json");
    expect(code, stderr).to.equal(0);
    expect(stderr).not.to.include("warning");
    return JSON.parse(stdout);
  }

  async function up() {
    await project.up("dev");
    await account.mirror(JSON.parse(await project.pulumi("stack", "export")).deployment.resources);
  }

  const resources = () => account.services.behaviour.resources;
  const findCatalogEntry = (database: string, table: string) =>
    getResourceInputs(resources(), "CatalogTable").find(
      (one) => one.databaseName.endsWith(database) && one.name === table,
    )!;
  const getTableLocation = (database: string, table: string) =>
    findCatalogEntry(database, table).storageDescriptor.location;

  this.bail(true);
  after(() => account?.stop());
  before(async () => {
    [project, account] = [createProbeProject(), await startLiveAccount()];
    writeFiles(project.directory, {
      "index.js": PROGRAM,
      "sales.csv": "id,city,amount,tax\n1,Lima,10,1\n2,Lima,20,2\n3,Oslo,40,4\n",
      "scores.py": "from datalake_runtime import Job\n\nJob()\nraise ValueError('no model yet')\n",
      ".gitignore": "node_modules\n.lake\n",
    });
    const git = (...args: string[]) => execFileSync("git", args, { cwd: project.directory });
    git("init", "--quiet");
    git("add", ".");
    git("-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "--quiet", "--message=The lake");
    await project.pulumi("stack", "init", "dev");
    await up();
    await json("run", "--remote", "--date", "2026-01-05", "--yes");
  });

  it("is not found in a stack that Pulumi does not have", async () => {
    const { stderr } = await datalake("status", "--remote", "--stack", "prod");
    expect(stderr).to.match(/^error: The stack "prod" has no deployed lake.*\n$/);
  });

  it("behaves as docs/change-a-live-table.md describes", async () => {
    project.edit("index.js", (text) => text.replace(BEFORE!, AFTER!));
    const steps = [...PAGE.matchAll(/^\$ (.*)\n((?:[^$`].*\n)*)/gm)];
    expect(steps).to.have.length.above(5);
    for (const [, command, expectedOutput] of steps) {
      if (command === "pulumi up") {
        await up();
        continue;
      }
      const [, ...args] = command!.match(/"[^"]*"|\S+/g)!.map((word) => word.replaceAll('"', ""));
      const { code, stdout, stderr } = await datalake(...args);
      expect(code, stderr).to.equal(0);
      for (const line of expectedOutput!.trim().split("\n"))
        expect(collapseSpaces(stdout + stderr), command).to.include(collapseSpaces(line));
      expect(stderr, command).not.to.include("warning");
      if (args[0] === "diff") expect(stdout).not.to.include("trusted.ids");
    }
  });

  it("has its earlier rows after the rollback, and both commits in its history", async () => {
    expect(await json("query", "takings", "--remote")).to.deep.equal([{ net: 10 + 20 + 40 }]);
    const history = async (table: string) =>
      (await json("history", table, "--remote")).map(({ runDate, rows, current }: any) => [runDate, rows, current]);
    expect(await history("trusted.sales")).to.deep.equal([
      ["2026-01-06", 3, false],
      ["2026-01-05", 3, true],
    ]);
    expect(await history("trusted.by_city")).to.deep.equal([
      ["2026-01-06", 2, true],
      ["2026-01-05", 2, false],
    ]);
  });

  it("is not rolled back over another writer's commit, nor without --yes", async () => {
    const rollback = ["rollback", "trusted.sales", "--to", "2026-01-06", "--remote"];
    expect((await datalake(...rollback)).stderr).to.include("To roll trusted.sales back to 2026-01-06, add --yes.");
    account.moto.simulateConcurrentUpdate("sales");
    expect((await datalake(...rollback, "--yes")).stderr).to.include("Another writer committed to trusted.sales first");
  });

  it("returns values of every type as a local query does", async () => {
    const sql = `select 9007199254740993L big, cast(5.3 as float) f, 1e300 d, double('nan') nan, 1.50 money, true yes,
      '' empty, string(null) nothing, date '2026-01-05' day, timestamp '2026-01-05 10:00:00.120' moment,
      timestamp '2026-01-05 10:00:00' whole, X'0041FF27' bytes, array('a, b', null, '"]') list, map(1, array(2.5)) pairs,
      named_struct('at', timestamp '2026-01-05 10:00:00', 'f', cast(5.3 as float), 'in', named_struct('b', X'41')) record,
      array(named_struct('x', int(null)), null) records, 1 twice, 2 twice, 1 + 1`;
    expect(await json("query", sql, "--remote")).to.deep.equal(await json("query", sql));
  });

  it("fails a check after a new source file, with the error from the job's log and the rows to query", async () => {
    const deliver = (Body: string) =>
      account.moto.s3.putObject({ ...splitUri(`${getTableLocation("shop", "sales")}late.csv`), Body });
    await deliver("id,city,amount,tax\n3,Pune,80,8\n");
    const { code, stdout, stderr } = await datalake(
      "run",
      "trusted.sales",
      "--remote",
      "--date",
      "2026-01-07",
      "--yes",
    );
    expect(code).to.equal(1);
    expect(collapseSpaces(stdout)).to.match(/sales failed.*by_city blocked.*ids blocked/s);
    expect(stderr).to.match(/The job clean ended as FAILED: https:\S+\n {2}\| trusted.sales failed: it failed a check/);
    const failed = await json("query", "select distinct failed_check, id from trusted.sales_failed", "--remote");
    expect(failed).to.deep.equal([{ failed_check: "unique (id)", id: 3 }]);

    await deliver("id,city,amount,tax\n4,Pune,80,8\n");
    const [sales] = await json("status", "trusted.sales", "--remote");
    expect(sales.reasons).to.include("shop.sales has changed");
    expect(sales.lastRun).to.include({ status: "failed", runDate: "2026-01-07" });
  });

  it("is built on by Spark after the rollback", async () => {
    const [sales] = await json("run", "--remote", "--date", "2026-01-07", "--yes");
    expect(sales).to.include({ table: "trusted.sales", status: "built", rows: 4 });
    expect(await json("query", "takings", "--remote")).to.deep.equal([{ net: 9 + 18 + 36 + 72 }]);
  });

  it("has a failed last run where its script fails before it writes", async () => {
    const { code, stderr } = await datalake("run", "scores", "--remote", "--yes");
    expect(code).to.equal(1);
    expect(stderr)
      .to.match(/\| +File .*line 4/)
      .and.include("error: trusted.scores: its script failed: ValueError: no model yet");
  });

  it("needed no call that grantOperate lacks, and the grant changes no rows, jobs or other lakes", async () => {
    const calls = getOperatorCalls(resources(), account.services.requests);
    expect(calls.map(({ action }) => action)).to.include.members(["glue:UpdateTable", "s3:PutObject", "s3:ListBucket"]);
    expect(await filterAllowedOperatorCalls(resources(), calls)).to.deep.equal(calls);
    const [job, { databaseName }] = [getResourceInputs(resources(), "Job")[0]!, findCatalogEntry("trusted", "ids")];
    const forbidden = [
      ["s3:PutObject", formatS3Arn(`${getTableLocation("trusted", "sales")}data/a.parquet`)],
      ["s3:PutObject", formatS3Arn(`${getTableLocation("trusted", "ids")}a.parquet`)],
      ["s3:DeleteObject", formatS3Arn(`${getTableLocation("trusted", "sales")}metadata/00001-a.metadata.json`)],
      ["s3:PutObject", formatS3Arn(job.command.scriptLocation)],
      ["glue:UpdateTable", formatGlueArn(`table/${databaseName}/ids`)],
      ["glue:DeleteTable", formatGlueArn(`table/${databaseName}/sales`)],
      ["glue:UpdateJob", formatGlueArn(`job/${job.name}`)],
      ["glue:StartJobRun", formatGlueArn("job/lake-prod-00000000-clean")],
      ["glue:GetTable", formatGlueArn("table/lake_prod_00000000_trusted/sales")],
    ].map(([action, resource]) => ({ action: action!, resource: resource! }));
    expect(await filterAllowedOperatorCalls(resources(), forbidden)).to.deep.equal([]);
  });
});
