/** An AWS account on loopback, filled from a program's own resources. */
import { CloudWatchLogs } from "@aws-sdk/client-cloudwatch-logs";
import { Glue } from "@aws-sdk/client-glue";
import { paginateListObjectsV2, S3 } from "@aws-sdk/client-s3";
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { EvaluatedResource } from "../../../src/testing";
import { createTempDirectory, writeFiles } from "../../support/files";
import { readFirstLine } from "./processes";

export interface RecordedRequest {
  method: string;
  path: string;
  query: Record<string, string>;
  headers: Record<string, string>;
  body: string;
}

export const REGION = "us-east-1";

export type Moto = Awaited<ReturnType<typeof startMoto>>;

export async function startMoto(python: string) {
  const record = join(createTempDirectory(), "requests.jsonl");
  const server = spawn(python, [join(__dirname, "moto_server.py"), record], { stdio: ["pipe", "pipe", "inherit"] });
  const endpoint = `http://127.0.0.1:${await readFirstLine(server.stdout)}`;
  const settings = { endpoint, region: REGION, credentials: { accessKeyId: "testing", secretAccessKey: "testing" } };
  return {
    endpoint,
    s3: new S3({ ...settings, forcePathStyle: true, requestChecksumCalculation: "WHEN_REQUIRED" }),
    glue: new Glue(settings),
    logs: new CloudWatchLogs(settings),
    stop: () => server.stdin.end(),
    /** Another writer updates this table's entry just before the next one does. */
    simulateConcurrentUpdate: (table: string) => server.stdin.write(`${table}\n`),
    /** The requests that arrive while `action` runs. */
    async record(action: () => Promise<unknown>): Promise<RecordedRequest[]> {
      writeFileSync(record, "");
      await action();
      return readFileSync(record, "utf8")
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line));
    },
  };
}

export const getResourceInputs = (resources: EvaluatedResource[], kind: string) =>
  resources.filter(({ type }) => type.startsWith("aws:") && type.endsWith(`:${kind}`)).map(({ inputs }) => inputs);

export async function deploy(moto: Moto, resources: EvaluatedResource[]) {
  const { s3, glue } = moto;
  for (const { bucket } of getResourceInputs(resources, "Bucket")) await s3.createBucket({ Bucket: bucket });
  for (const { bucket, key, source, content } of getResourceInputs(resources, "BucketObjectv2")) {
    await s3.putObject({ Bucket: bucket, Key: key, Body: content ?? readFileSync(source.path) });
  }
  for (const { name } of getResourceInputs(resources, "CatalogDatabase")) {
    await glue.createDatabase({ DatabaseInput: { Name: name } });
  }
  for (const table of getResourceInputs(resources, "CatalogTable")) await createTable(moto, table);
  for (const { name } of getResourceInputs(resources, "Workflow")) await glue.createWorkflow({ Name: name });
}

/** For an Iceberg table Glue writes the first metadata file, and moto does not. Here its one column is never right. */
export async function createTable({ s3, glue }: Moto, { databaseName, openTableFormatInput, ...table }: any) {
  if (openTableFormatInput) {
    const location = table.storageDescriptor.location.replace(/\/$/, "");
    const fields = [{ id: 1, name: "id", required: false, type: "binary" }];
    const metadata = {
      ...{ "format-version": 2, "table-uuid": randomUUID(), location, "last-updated-ms": Date.now() },
      ...{ schemas: [{ type: "struct", "schema-id": 0, fields }], "current-schema-id": 0, "last-column-id": 1 },
      ...{ "partition-specs": [{ "spec-id": 0, fields: [] }], "default-spec-id": 0, "last-partition-id": 999 },
      ...{ "sort-orders": [{ "order-id": 0, fields: [] }], "default-sort-order-id": 0, "last-sequence-number": 0 },
    };
    const file = `${location}/metadata/00000-${randomUUID()}.metadata.json`;
    await s3.putObject({ ...splitUri(file), Body: JSON.stringify(metadata) });
    table.parameters = { table_type: "ICEBERG", metadata_location: file };
  }
  await glue.createTable({ DatabaseName: databaseName, TableInput: toGlueApiNames(table) });
}

/** Pulumi's property names as Glue's API spells them. */
function toGlueApiNames(value: any): any {
  if (Array.isArray(value)) return value.map(toGlueApiNames);
  if (!(value instanceof Object)) return value;
  const toApiName = (key: string) => (key === "serDeInfo" ? "SerdeInfo" : key[0]!.toUpperCase() + key.slice(1));
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [toApiName(key), key === "parameters" ? inner : toGlueApiNames(inner)]),
  );
}

export function splitUri(uri: string) {
  const [, Bucket, Key] = /^s3:\/\/([^/]+)\/(.*)$/.exec(uri)!;
  return { Bucket: Bucket!, Key: Key! };
}

export async function readObject({ s3 }: Moto, uri: string) {
  return (await s3.getObject(splitUri(uri))).Body!.transformToByteArray();
}

/** Copies the objects below a prefix into a new directory. */
export async function download(moto: Moto, uri: string) {
  const { Bucket, Key: Prefix } = splitUri(uri);
  const directory = createTempDirectory();
  for await (const page of paginateListObjectsV2({ client: moto.s3 }, { Bucket, Prefix })) {
    for (const { Key } of page.Contents?.filter((object) => !object.Key!.endsWith("/")) ?? []) {
      writeFiles(directory, { [Key!.slice(Prefix.length)]: await readObject(moto, `s3://${Bucket}/${Key}`) });
    }
  }
  return directory;
}
