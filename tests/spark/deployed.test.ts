import "./support/quick-jvm";
import { expect } from "chai";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { runLakes } from "../../src/executor";
import { LocalLake } from "../../src/executor/local-lake";
import { ensureSparkEnvironment } from "../../src/executor/spark/environment";
import type { TablePlan } from "../../src/planner/plan";
import { evaluateStack, type Evaluation } from "../../src/testing";
import { listDataFiles, PROJECT_ROOT, createTempDirectory } from "../support/files";
import { startGlueWorker, type GlueWorker } from "./support/glue-worker";
import { filterAllowedCalls, getIamCalls, formatGlueArn, formatS3Arn, type Call } from "./support/iam";
import { deploy, download, getResourceInputs, splitUri, startMoto, type Moto } from "./support/moto";
import { expectSameTable } from "./support/tables";

const DATE = "2026-01-05";
const config = { pipelines: ["movies", "ecommerce", "titanic", "payroll"] };

/** A table, bound to locations by one job's arguments. */
interface BoundTable {
  plan: TablePlan;
  uri: string;
  workUri?: string;
  DatabaseName: string;
  TableName: string;
}

interface DeployedJob {
  lake: string;
  job: any;
  reads: BoundTable[];
  writes: BoundTable[];
}

/** The stack's jobs, in an order in which they can run. */
function getDeployedJobs({ lakes, resources }: Evaluation): DeployedJob[] {
  return lakes.flatMap((lake) =>
    lake.jobs.map(({ name, reads, steps }) => {
      const job = resources.find((resource) => resource.type === "aws:glue/job:Job" && resource.name === name)!.inputs;
      const zones = JSON.parse(job.defaultArguments["--datalake-zones"]);
      const databases = JSON.parse(job.defaultArguments["--datalake-databases"]);
      const bind = (table: string): BoundTable => {
        const plan = lake.tables[table]!;
        const [uri, workUri] = [plan.location, plan.workLocation].map(
          (location) => location && zones[location.zone] + location.path,
        );
        const [database, TableName] = table.split(".");
        return { plan, uri, workUri, DatabaseName: databases[database!], TableName: TableName! };
      };
      return { lake: lake.name, job, reads: reads.map(bind), writes: steps.map(({ table }) => bind(table)) };
    }),
  );
}

const formatTableArn = ({ DatabaseName, TableName }: BoundTable) => formatGlueArn(`table/${DatabaseName}/${TableName}`);

const getReadCalls = (table: BoundTable): Call[] => [
  { action: "s3:GetObject", resource: formatS3Arn(`${table.uri}part-00000.snappy.parquet`) },
  { action: "glue:GetPartitions", resource: formatTableArn(table) },
];

const getWriteCalls = (table: BoundTable): Call[] => [
  { action: "s3:PutObject", resource: formatS3Arn(`${table.uri}part-00000.snappy.parquet`) },
  { action: "s3:DeleteObject", resource: formatS3Arn(`${table.uri}part-00000.snappy.parquet`) },
  ...(table.workUri ? [{ action: "s3:PutObject", resource: formatS3Arn(`${table.workUri}commit.json`) }] : []),
  ...["BatchCreatePartition", "BatchDeletePartition", "UpdateTable"].map((action) => ({
    action: `glue:${action}`,
    resource: formatTableArn(table),
  })),
];

describe("the deployed jobs, on Spark over S3A against moto", () => {
  const localRoot = createTempDirectory();
  const runs: (DeployedJob & { calls: Call[]; output: string })[] = [];
  let stack: Evaluation;
  let moto: Moto;
  let worker: GlueWorker;

  before(async () => {
    const python = await ensureSparkEnvironment("test", console.error);
    stack = await evaluateStack({ cwd: PROJECT_ROOT, config });
    await runLakes(stack.lakes, { root: localRoot, runDate: DATE });
    moto = await startMoto(python);
    worker = await startGlueWorker(moto, python);
    await deploy(moto, stack.resources);
    const jobs = getDeployedJobs(stack);
    await createStalePartition(jobs.find(({ lake }) => lake === "payroll")!.writes[0]!);

    for (const deployed of jobs) {
      const { output, requests } = await worker.run(deployed.job, await startWorkflow(deployed.job));
      runs.push({ ...deployed, output, calls: getIamCalls(requests) });
    }
  });

  after(() => [worker, moto].forEach((server) => server?.stop()));

  const openLocalLake = (lake: string) =>
    new LocalLake(
      localRoot,
      stack.lakes.find(({ name }) => name === lake)!,
    );

  /** A partition of an earlier run, for which this run has no rows. */
  async function createStalePartition({ plan, uri, DatabaseName, TableName }: BoundTable) {
    const directory = openLocalLake("payroll").resolveLocation(plan.location);
    const Body = readFileSync(join(directory, listDataFiles(directory)[0]!));
    const Location = `${uri}ano=1999/mes=1/`;
    await moto.s3.putObject({ ...splitUri(`${Location}part-00000.snappy.parquet`), Body });
    const PartitionInput = { Values: ["1999", "1"], StorageDescriptor: { Location } };
    await moto.glue.createPartition({ DatabaseName, TableName, PartitionInput });
  }

  /** The jobs get their run date from Glue, as those of a backfill do. */
  async function startWorkflow(job: any) {
    const starts = (trigger: any) => trigger.actions.some(({ jobName }: any) => jobName === job.name);
    const Name = getResourceInputs(stack.resources, "Trigger").find(starts)!.workflowName;
    const { RunId } = await moto.glue.startWorkflowRun({ Name, RunProperties: { "datalake-run-date": DATE } });
    return { "--WORKFLOW_NAME": Name, "--WORKFLOW_RUN_ID": RunId!, "--JOB_RUN_ID": "jr_0" };
  }

  const getWrittenTables = () => runs.flatMap(({ lake, writes }) => writes.map((table) => ({ lake, ...table })));

  it("write the Parquet that DuckDB does, where the catalog says it is", async () => {
    expect(getWrittenTables().map(({ plan }) => plan.name)).to.include.members([
      "trusted.titanic",
      "refined.fato_filmes",
      "refined.fato_vendas",
      "gold.salario_medio",
    ]);
    for (const { lake, plan, DatabaseName, TableName } of getWrittenTables()) {
      const { Table } = await moto.glue.getTable({ DatabaseName, Name: TableName });
      const local = openLocalLake(lake);
      const equivalent = local.getTable(plan.name === "trusted.titanic" ? "trusted.titanic_sql" : plan.name);
      await expectSameTable(
        await download(moto, Table!.StorageDescriptor!.Location!),
        local.resolveLocation(equivalent.location),
      );
    }
  });

  it("register exactly the partitions that hold files", async () => {
    const partitionsByTable: Record<string, string[]> = {};
    for (const { plan, uri, DatabaseName, TableName } of getWrittenTables().filter(
      ({ plan }) => plan.partitionBy.length > 0,
    )) {
      const { Table } = await moto.glue.getTable({ DatabaseName, Name: TableName });
      const { Partitions } = await moto.glue.getPartitions({ DatabaseName, TableName });
      const directories = new Set(listDataFiles(await download(moto, uri)).map((file) => dirname(file)));
      const expected = [...directories].map((directory) => ({
        Values: directory.split("/").map((part) => part.split("=")[1]),
        StorageDescriptor: { ...Table!.StorageDescriptor, Location: `${uri}${directory}/` },
      }));
      expect(Partitions!.map(({ Values, StorageDescriptor }) => ({ Values, StorageDescriptor }))).to.have.deep.members(
        expected,
      );
      partitionsByTable[plan.name] = [...directories];
    }
    expect(partitionsByTable["trusted.titanic"]).to.eql(["anomesdia=20260105"]);
    expect(partitionsByTable["silver.salaries"]).to.have.length.above(1).and.not.to.include("ano=1999/mes=1");
  });

  it("log each table with its rows and time, and leave no staged files", async () => {
    for (const { writes, output } of runs) {
      for (const { plan, workUri } of writes) {
        expect(output).to.match(new RegExp(`${plan.name} built: \\d+ rows in [\\d.]+ s`));
        expect(readdirSync(await download(moto, workUri!)).filter((name) => name !== "failed")).to.eql([
          "last-run.json",
          "manifest.json",
        ]);
      }
    }
  });

  it("make only calls that their roles allow", async () => {
    for (const { job, calls } of runs) {
      const allowed = new Set(await filterAllowedCalls(stack.resources, job, calls));
      expect(
        calls.filter((call) => !allowed.has(call)),
        job.name,
      ).to.eql([]);
    }
    expect([...new Set(runs.flatMap(({ calls }) => calls.map(({ action }) => action)))]).to.include.members([
      ...["s3:ListBucket", "s3:GetObject", "s3:PutObject", "s3:DeleteObject"],
      ...["glue:GetWorkflowRun", "glue:GetPartitions", "glue:BatchCreatePartition", "glue:BatchDeletePartition"],
    ]);
  });

  it("may not write to their sources, nor read or write any other table", async () => {
    const tables = runs.flatMap(({ reads, writes }) => [...reads, ...writes]);
    for (const { job, reads, writes } of runs) {
      const unrelated = tables.filter(({ uri }) => ![...reads, ...writes].some((own) => own.uri === uri));
      expect([reads, unrelated].map(({ length }) => length > 0)).to.eql([true, true]);
      const calls = [
        ...reads.flatMap(getWriteCalls),
        ...unrelated.flatMap(getReadCalls),
        ...unrelated.flatMap(getWriteCalls),
      ];
      expect(await filterAllowedCalls(stack.resources, job, calls), job.name).to.eql([]);
    }
  });

  it("may not touch another stack, whose own jobs may make the same calls", async () => {
    const prod = await evaluateStack({
      cwd: PROJECT_ROOT,
      stack: "prod",
      config: { ...config, "aws:region": "us-east-1" },
    });
    for (const [index, { job, writes }] of getDeployedJobs(prod).entries()) {
      const calls = writes.flatMap((table) => [...getReadCalls(table), ...getWriteCalls(table)]);
      expect(await filterAllowedCalls(prod.resources, job, calls)).to.have.length.of.at.least(4);
      expect(await filterAllowedCalls(stack.resources, runs[index]!.job, calls), job.name).to.eql([]);
    }
  });
});
