/** Starts deployed jobs as Glue does: the script and libraries come from S3, and the arguments from the definition. */
import { spawn } from "node:child_process";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
import { getRuntimeZip } from "../../../src/common/python-artifacts";
import { ICEBERG_RUNTIME, fetchJar } from "../../../src/executor/spark/jars";
import { createTempDirectory, writeFiles } from "../../support/files";
import { readObject, REGION, type Moto } from "./moto";
import { createSparkEnvironment } from "./processes";

/** The S3A of local Spark's Hadoop, with the libraries that it was built with. */
export const S3A = [
  {
    coordinates: "org.apache.hadoop:hadoop-aws:3.4.3",
    sha256: "810a7fb66d613501ec28648ff4f6b6a250d324fa9ff357c9ab89a212360e0e6a",
  },
  {
    coordinates: "software.amazon.awssdk:bundle:2.35.4",
    sha256: "db4b55f24ad1b4e70f17eb1717a4de76a8dadc5a27d764be7c44ff67b2c1c677",
  },
  {
    coordinates: "software.amazon.s3.analyticsaccelerator:analyticsaccelerator-s3:1.3.1",
    sha256: "4959a9747cbb479c73c3ffbcd479bee5b014f8b2880994585a8693fb9d24675e",
  },
];

export type GlueWorker = Awaited<ReturnType<typeof startGlueWorker>>;

export async function startGlueWorker(moto: Moto, python: string) {
  const jars = [];
  for (const artifact of [...S3A, ICEBERG_RUNTIME]) jars.push(await fetchJar(python, artifact, console.error));
  const env = {
    ...createSparkEnvironment(python, jars),
    PYTHONPATH: getRuntimeZip(),
    AWS_ENDPOINT_URL: moto.endpoint,
    AWS_DEFAULT_REGION: REGION,
    AWS_REGION: REGION,
  };
  const cwd = createTempDirectory();
  const worker = spawn(python, [join(__dirname, "glue_worker.py")], { cwd, env, stdio: ["pipe", "pipe", "inherit"] });
  const responses = createInterface({ input: worker.stdout })[Symbol.asyncIterator]();
  const motoSettings = {
    "spark.hadoop.fs.s3.impl": "org.apache.hadoop.fs.s3a.S3AFileSystem",
    "spark.hadoop.fs.s3a.endpoint": moto.endpoint,
    "spark.hadoop.fs.s3a.path.style.access": "true",
    "spark.hadoop.fs.s3a.aws.credentials.provider":
      "software.amazon.awssdk.auth.credentials.EnvironmentVariableCredentialsProvider",
    "spark.hadoop.fs.s3a.buffer.dir": cwd,
    "spark.sql.catalog.datalake.glue.endpoint": moto.endpoint,
    "spark.sql.catalog.datalake.s3.endpoint": moto.endpoint,
    "spark.sql.catalog.datalake.s3.path-style-access": "true",
  };

  /** `job` holds the inputs of an aws.glue.Job, and `runArguments` what Glue adds for one run. */
  async function attempt(job: any, runArguments: Record<string, string> = {}) {
    const directory = createTempDirectory();
    const fetchFile = async (uri: string) => {
      writeFiles(directory, { [basename(uri)]: await readObject(moto, uri) });
      return join(directory, basename(uri));
    };
    const { "--conf": conf, ...jobArguments } = {
      ...job.defaultArguments,
      ...runArguments,
      ...job.nonOverridableArguments,
    };
    const settings = conf.split(" --conf ").map((setting: string) => setting.split(/=(.*)/));
    const request = {
      settings: { ...Object.fromEntries(settings), ...motoSettings },
      libraries: await Promise.all(jobArguments["--extra-py-files"].split(",").map(fetchFile)),
      command: [
        await fetchFile(job.command.scriptLocation),
        ...Object.entries({ ...jobArguments, "--JOB_NAME": job.name }).flat(),
      ],
    };
    let outcome!: { status: number; output: string; usedSpark: boolean };
    const requests = await moto.record(async () => {
      worker.stdin.write(`${JSON.stringify(request)}\n`);
      outcome = JSON.parse((await responses.next()).value);
    });
    return { ...outcome, requests };
  }

  async function run(job: any, runArguments?: Record<string, string>) {
    const outcome = await attempt(job, runArguments);
    if (outcome.status !== 0) throw new Error(`${job.name} failed:\n${outcome.output}`);
    return outcome;
  }

  return { attempt, run, stop: () => worker.stdin.end() };
}
