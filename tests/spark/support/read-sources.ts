import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { CatalogedDataset, DataLake, type DatasetSettings } from "pulumi-datalake";
import { evaluateProgram } from "pulumi-datalake/testing";
import { getRuntimeZip } from "../../../src/common/python-artifacts";
import { ensureSparkEnvironment } from "../../../src/executor/spark/environment";
import { fetchJar } from "../../../src/executor/spark/jars";
import { createTempDirectory, writeFiles } from "../../support/files";
import { createTableDirectory, type Files } from "../../unit/readers/support";
import { S3A } from "./glue-worker";
import { REGION, startMoto } from "./moto";
import { createSparkEnvironment } from "./processes";

export interface Case {
  files?: Files;
  settings?: DatasetSettings;
  /** Written to the table's directory after the deployment. */
  external?: Files;
  /** Reads just these, with each row's file. */
  only?: string[];
  /** On moto, over S3A. */
  onS3?: boolean;
}

const BUCKET = "zone";

/** Declares each case as a dataset, lays its objects out as S3 would have them, and reads them all in one JVM. */
export async function readOnSpark(cases: Map<string, Case>) {
  const { lakes } = await evaluateProgram(() => {
    const lake = new DataLake("lake");
    [...cases.values()].forEach(({ files, settings }, index) => {
      const path = files && createTableDirectory(files);
      new CatalogedDataset(`t${index}`, { lake, table: `db.t${index}`, path, ...settings });
    });
  });
  const zone = createTempDirectory();
  const requests = [...cases.values()].map(({ external, only, onS3 }, index) => {
    const { table: name, uploads, parsedFiles } = lakes[0].datasets[index];
    const table = lakes[0].tables[name];
    const directory = join(zone, table.location.path);
    writeFiles(zone, Object.fromEntries(uploads.map(({ key, file }) => [key, readFileSync(file)])));
    writeFiles(directory, external ?? {});
    const s3 = onS3 && `s3://${BUCKET}/${table.location.path}`;
    return { table, directory, s3, only, parsedFiles: external ? undefined : parsedFiles };
  });
  const [request, response] = [join(zone, "request.json"), join(zone, "response.json")];
  writeFileSync(request, JSON.stringify(requests));

  const python = await ensureSparkEnvironment("test", console.error);
  const jars = await Promise.all(S3A.map((artifact) => fetchJar(python, artifact, console.error)));
  const moto = await startMoto(python);
  const env = {
    ...createSparkEnvironment(python, jars),
    PYTHONPATH: getRuntimeZip(),
    LC_ALL: "C.UTF-8",
    AWS_ENDPOINT_URL: moto.endpoint,
    AWS_DEFAULT_REGION: REGION,
    AWS_ACCESS_KEY_ID: "testing",
    AWS_SECRET_ACCESS_KEY: "testing",
    AWS_EC2_METADATA_DISABLED: "true",
  };
  try {
    await moto.s3.createBucket({ Bucket: BUCKET });
    await promisify(execFile)(python, [join(__dirname, "read_sources.py"), request, response], {
      env,
      cwd: zone,
    });
  } finally {
    moto.stop();
  }
  const results = JSON.parse(readFileSync(response, "utf8"));
  return new Map([...cases.keys()].map((title, index) => [title, results[index]]));
}
