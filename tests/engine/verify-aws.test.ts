import { expect } from "chai";
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { text } from "node:stream/consumers";
import { evaluateStack, type Evaluation } from "../../src/testing";
import { createFakePulumi as withScript, formatState } from "../remote/support/command";
import { type Behaviour, serveAws } from "../remote/support/services";
import { PROJECT_ROOT } from "../support/files";
import { TABLE, WORKGROUP } from "./fakes/resource-rules";
import { copyCheckout, Project } from "./support/project";

const payslips = readFileSync(join(PROJECT_ROOT, "data/hr/salaries/salaries.csv"), "utf8").trim().split("\n").slice(1);
const groups = payslips.map((line) => line.split(",")).map(([, , age, active, , day]) => [age, active, day].join());
const ROWS: Record<string, number> = { salaries: payslips.length, salario_medio: new Set(groups).size };

/** Every partition's year is positive, so a filtered count is that of the table. */
function createCountHandler(rows = (...[, table]: string[]) => ROWS[table!]!): Behaviour["query"] {
  return (sql, workgroup) => {
    const [, database, table] = /"(payroll_\w+)"\."(\w+)"/.exec(sql)!;
    return [[String(rows(database!, table!, workgroup))]];
  };
}

describe("npm run verify:aws, against fakes", () => {
  let project: Project;
  let child: ChildProcess;
  let evaluated: Evaluation;

  before(async () => {
    evaluated = await evaluateStack({ cwd: PROJECT_ROOT, config: { pipelines: ["payroll"] } });
    project = new Project(copyCheckout());
    project.edit("Pulumi.dev.yaml", (yaml) => `${yaml}  datalake:pipelines: [payroll]\n`);
  });

  async function verify(behaviour: Partial<Behaviour>, path = project.env.PATH) {
    const services = await serveAws({ resources: evaluated.resources, query: createCountHandler(), ...behaviour });
    const { endpoint, close } = services;
    // The real CLI deploys under new names.
    if (path === project.env.PATH)
      Object.defineProperty(services.behaviour, "resources", { get: () => project.account.list() });
    child = spawn(process.execPath, ["--require", "tsx/cjs", "scripts/dev/verify-aws/main.ts"], {
      cwd: project.directory,
      env: { ...project.env, PATH: path, AWS_ENDPOINT_URL: endpoint },
    });
    const [stdout, stderr, [code]] = await Promise.all([
      text(child.stdout!),
      text(child.stderr!),
      once(child, "close"),
    ]);
    close();
    return { stdout, stderr, code };
  }

  /** Quicker than the real CLI, and it fails on request. It logs each subcommand. */
  function scriptedPulumi(failOn = "nothing") {
    const script = `[ "$2" = export ] && exec cat state.json; echo "asked to $1" >&2; [ "$1" != ${failOn} ]`;
    return withScript(script, { "state.json": formatState(evaluated.resources) }) + delimiter + project.env.PATH;
  }

  const listTemporaryConfigFiles = () =>
    readdirSync(project.directory).filter((name) => name.startsWith("Pulumi.verify-"));

  it("deploys, runs and counts what it deployed, and leaves nothing", async () => {
    const find = (type: string, name: string) => expect(project.account.find(type, name), name).to.be.an("object");
    const { stdout, stderr, code } = await verify({
      query: createCountHandler(
        (database, table, workgroup) =>
          find(WORKGROUP, workgroup) && find(TABLE, `${database}/${table}`) && ROWS[table]!,
      ),
    });
    expect(code, stderr).to.equal(0);
    expect(stdout.match(/\w+\.\w+( where .*? 0)?(?= +\d+ +\d+ +same$)/gm)).to.have.members([
      "hr.salaries",
      "silver.salaries",
      "silver.salaries where `ano` > 0",
      "gold.salario_medio",
      "gold.salario_medio where `ano` > 0",
    ]);
    expect([
      ...project.account.list(),
      ...listTemporaryConfigFiles(),
      ...readdirSync(join(project.directory, ".lake")),
    ]).to.deep.equal([]);
  });

  it("fails on a wrong count and on a table that Athena cannot read, and destroys", async () => {
    const query = createCountHandler((database, table) => {
      if (database.endsWith("_hr")) throw new Error("HIVE_BAD_DATA");
      return database.endsWith("_silver") ? 7 : ROWS[table]!;
    });
    const { stderr, code } = await verify({ query }, scriptedPulumi());
    expect(code).to.equal(1);
    expect(stderr)
      .to.include("hr.salaries should have 240 rows, and gave Athena failed the query: HIVE_BAD_DATA")
      .and.include("silver.salaries should have 240 rows, and gave 7")
      .and.include("asked to destroy");
  });

  it("fails where a workflow completes with a failed job, and destroys", async () => {
    const { stderr, code } = await verify(
      { job: () => ({ state: "FAILED", error: "Access denied" }) },
      scriptedPulumi(),
    );
    expect(code).to.equal(1);
    expect(stderr).to.match(/ended as FAILED: Access denied.*was not started.*asked to destroy/s);
  });

  it("stops the workflow when interrupted, and destroys", async () => {
    const calls: string[] = [];
    const called = (operation: string) => calls.push(operation) === 3 && child.kill("SIGINT");
    const { stderr, code } = await verify({ job: () => ({ state: "RUNNING" }), called }, scriptedPulumi());
    expect(code).to.equal(1);
    expect(calls).to.include("StopWorkflowRun");
    expect(stderr).to.match(/Interrupted.*asked to destroy/s);
  });

  it("destroys after a deployment that failed", async () => {
    const { stderr, code } = await verify({}, scriptedPulumi("up"));
    expect(code).to.equal(1);
    expect(stderr).to.match(/pulumi up failed.*asked to destroy/s);
  });

  it("keeps the stack where destroying fails, and gives the command that removes it", async () => {
    const { stderr, code } = await verify({ job: () => ({ state: "FAILED" }) }, scriptedPulumi("destroy"));
    const stack = /pulumi destroy --stack (\S+)/.exec(stderr)?.[1];
    expect(code).to.equal(1);
    expect(listTemporaryConfigFiles()).to.deep.equal([`Pulumi.${stack}.yaml`]);
  });

  it("deploys nothing into a bucket that it did not make", async () => {
    const undo = project.edit("Pulumi.dev.yaml", (yaml) => `${yaml}  datalake:bucket: { name: ours }\n`);
    const { stderr, code } = await verify({}, scriptedPulumi());
    undo();
    expect(code).to.equal(1);
    expect(stderr).to.include("Remove datalake:bucket").and.not.include("asked to");
  });

  it("deploys nothing that a destroy would keep", async () => {
    project.edit("Pulumi.dev.yaml", (yaml) => yaml.replace("destroyData: true", "destroyData: false"));
    const { stderr, code } = await verify({}, scriptedPulumi());
    expect(code).to.equal(1);
    expect(stderr).to.include("would be retained after the verification").and.not.include("asked to");
  });
});
