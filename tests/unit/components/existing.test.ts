import { expect } from "chai";
import { AthenaQueries, type DataLake, GlueSparkJob } from "pulumi-datalake";
import { buildTables } from "pulumi-datalake/testing";
import { ExistingDatabase, type ExistingDatabaseArgs } from "../../../components/existing-database";
import { toGetTableResult } from "../../engine/fakes/invokes";
import { createTempDirectory } from "../../support/files";
import {
  ACCOUNT,
  mockInvoke,
  deployLake,
  type Deployment,
  expectDecisions,
  GLUE,
  declareJob,
  buildListRequest,
  toObjectArn,
  getErrorMessage,
} from "./support";

const PARQUET = "org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe";
const KEY = `arn:aws:kms:us-east-1:${ACCOUNT}:key/erp`;
const VIA_S3 = { "kms:ViaService": "s3.us-east-1.amazonaws.com" };
const columns = { id: "int", day: "string" };

/** A table as someone else's Terraform would make it. */
const entry = (more: object = {}, storage: object = {}) => ({
  partitionKeys: [{ name: "day", type: "varchar(10)" }],
  storageDescriptor: {
    location: "s3://erp-data/exports/orders",
    columns: [
      { name: "note", type: "uniontype<int,string>" },
      { name: "ID", type: "INTEGER" },
    ],
    serDeInfo: { serializationLibrary: PARQUET },
    ...storage,
  },
  ...more,
});

function deployReader(
  found: object,
  args: Partial<ExistingDatabaseArgs> = {},
  more = (lake: DataLake): unknown => lake,
) {
  return deployLake({}, (lake) => {
    mockInvoke("getCatalogTable", (asked) => toGetTableResult({ ...asked, ...found }));
    new ExistingDatabase("erp", { lake, database: "erp", from: "erp_prod", tables: { orders: { columns } }, ...args });
    declareJob(lake, "trusted.copy", ["erp.orders"]);
    more(lake);
  });
}

function bindings(stack: Deployment) {
  const { defaultArguments: provided } = stack.one("Job").inputs;
  const { content } = stack.one("BucketObjectv2", "copy-plan").inputs;
  const table = JSON.parse(content).tables["erp.orders"];
  const [uri, workUri] = [table.location, table.workLocation].map(
    (location) => location && JSON.parse(provided["--datalake-zones"])[location.zone] + location.path,
  );
  const policies = stack.getPolicies(stack.one("Role").inputs.name);
  return {
    provided,
    content,
    table,
    uri,
    workUri,
    policies,
    database: JSON.parse(provided["--datalake-databases"]).erp,
  };
}

describe("ExistingDatabase", () => {
  it("binds a job to the catalog's location through arguments, creates nothing, and allows only reads", async () => {
    const stack = await deployReader(entry(), { kmsKeyArn: KEY });
    const { table, uri, workUri, database, content, policies } = bindings(stack);
    expect([uri, workUri, database]).to.deep.equal(["s3://erp-data/exports/orders/", undefined, "erp_prod"]);
    expect(table).to.deep.include({ partitionBy: ["day"], format: { kind: "parquet" } });
    expect(content + JSON.stringify(stack.evaluation.lakes)).not.to.match(/erp-data|erp_prod/);
    expect([...stack.all("CatalogDatabase"), ...stack.all("CatalogTable")]).to.have.length(2);
    await expectDecisions(policies, [
      [true, "s3:GetObject", toObjectArn(`${uri}day=a/x.parquet`)],
      [true, ...buildListRequest(uri)],
      [true, "glue:GetPartitions", `${GLUE}:table/erp_prod/orders`],
      [true, "kms:Decrypt", KEY, VIA_S3],
      [false, "kms:Decrypt", KEY],
      [false, "s3:PutObject", toObjectArn(`${uri}x.parquet`)],
      [false, "s3:GetObject", "arn:aws:s3:::erp-data/exports/orders_private/x"],
      [false, ...buildListRequest("s3://erp-data/exports/")],
      [false, "glue:GetTable", `${GLUE}:table/erp_prod/salaries`],
      [false, "glue:UpdateTable", `${GLUE}:table/erp_prod/orders`],
    ]);
  });

  it("finds the table, work prefix and key of a lake in another stack", async () => {
    const other = await deployLake({}, (lake) => void declareJob(lake, "raw.orders"), { stack: "core" });
    const theirs = other.table("raw.orders");
    const from = { stack: "core", lake: "lake", database: "raw" };
    const { uri, workUri, database, policies } = bindings(await deployReader(theirs, { from }));
    expect([uri, database]).to.deep.equal([theirs.storageDescriptor.location, theirs.databaseName]);
    expect(workUri).to.equal(uri.replace("/raw/orders/", "/_work/raw/orders/"));
    const key = other.one("Key").outputs.arn;
    await expectDecisions(policies, [
      [true, "s3:GetObject", toObjectArn(`${workUri}manifest.json`)],
      [true, ...buildListRequest(workUri)],
      [false, "s3:GetObject", toObjectArn(`${workUri}last-run.json`)],
      [true, "kms:Decrypt", key, { ...VIA_S3, "kms:ResourceAliases": [other.one("Alias").inputs.name] }],
      [false, "kms:Decrypt", KEY, { ...VIA_S3, "kms:ResourceAliases": ["alias/erp"] }],
    ]);
  });

  it("rejects a lake's table without all of its partition columns", async () => {
    const found = entry({ parameters: { "datalake.work_location": "s3://erp-data/_work/" } });
    found.partitionKeys.push({ name: "city", type: "string" });
    expect(await getErrorMessage(deployReader(found))).to.contain("End the list with day, city.");
  });

  it("gives Iceberg to a job whose source turns out to need it", async () => {
    const stored = Object.entries(columns).map(([name, type]) => ({ name, type }));
    const found = entry({ parameters: { table_type: "iceberg" }, partitionKeys: [] }, { columns: stored });
    const { table, provided, policies } = bindings(await deployReader(found));
    expect([table.tableFormat, provided["--datalake-formats"]]).to.deep.equal(["iceberg", "iceberg"]);
    await expectDecisions(policies, [[true, "glue:GetTable", `${GLUE}:table/erp_prod/orders`]]);
  });

  it("reads CSV by position, as Athena does, and so needs all of its columns", async () => {
    const serDeInfo = { serializationLibrary: "x.LazySimpleSerDe", parameters: { "field.delim": "|" } };
    const csv = (storage = {}) => entry({ parameters: { "skip.header.line.count": "1" } }, { serDeInfo, ...storage });
    const { format } = bindings(await deployReader(csv({ columns: [{ name: "id", type: "int" }] }))).table;
    expect(format).to.include({ kind: "csv", delimiter: "|", quote: "", header: false, skipRows: 1 });
    expect(await getErrorMessage(deployReader(csv()))).to.contain("Declare all of these, in this order: note, id.");
  });

  it("runs locally on its sample, without a catalog", async () => {
    const sample = createTempDirectory({ "day=a/orders.csv": "note,id\nx,7\n" });
    const stack = await deployLake({}, (lake) => {
      new ExistingDatabase("erp", { lake, database: "erp", tables: { orders: { columns, sample } } });
      new GlueSparkJob("copy", { lake, zone: "trusted", tables: { copy: { sql: "select * from erp.orders" } } });
    });
    const built = await buildTables(stack.evaluation.lakes[0]!, "copy");
    expect(built["trusted.copy"]!.rows).to.deep.equal([{ id: 7, day: "a" }]);
    expect(stack.inputs("BucketObjectv2").filter(({ key }) => key.includes("orders"))).to.deep.equal([]);
  });

  it("serves a view under its physical name, which no zone's analyst gets", async () => {
    const stack = await deployReader(entry(), {}, (lake) => {
      new AthenaQueries("q", { lake, views: { "trusted.v": { sql: "select id from erp.orders" } } });
      lake.analystPolicy("trusted");
    });
    expect(atob(stack.table("trusted.v").viewOriginalText.split(" ")[3])).to.contain("erp_prod");
    await expectDecisions([stack.one("Policy").inputs.policy], [[false, "glue:GetTable", stack.tableArn("trusted.v")]]);
  });

  const declaring = (other: Record<string, string>) => ({ tables: { orders: { columns: other } } });
  const projected = (template: string) => ({
    parameters: { "projection.enabled": "true", "storage.location.template": template },
  });
  const dropped = [{ name: "id", type: "int", parameters: { "iceberg.field.current": "false" } }];
  const invalidCases: Record<string, Parameters<typeof deployReader>> = {
    'table erp.orders: columns: the catalog has no "notes". Did you mean "note"?': [
      entry(),
      declaring({ notes: "string", ...columns }),
    ],
    'the catalog has no "id"': [entry({}, { columns: dropped })],
    '"id" is INTEGER in the catalog, not bigint': [entry(), declaring({ ...columns, id: "bigint" })],
    '"day" is a partition column. Move it to the end': [entry(), declaring({ day: "string", id: "int" })],
    "it is a view": [entry({ tableType: "VIRTUAL_VIEW" })],
    'its location is "shop.public.orders"': [entry({}, { location: "shop.public.orders" })],
    "and this is x.OrcSerde": [entry({}, { serDeInfo: { serializationLibrary: "x.OrcSerde" } })],
    "and this is delta": [entry({ parameters: { "spark.sql.sources.provider": "delta" } })],
    'its partition paths are not named "day=value"': [entry(projected("s3://erp-data/exports/orders/${day}/"))],
    "outside its location": [entry(projected("s3://other/day=${day}/"))],
    "erp.orders is in an ExistingDatabase, which the lake only reads": [
      entry(),
      {},
      (lake) => lake.grantWrite("w", "w", ["erp.orders"]),
    ],
    '"erp" is an ExistingDatabase': [
      entry(),
      {},
      (lake) => new GlueSparkJob("w", { lake, zone: "raw", tables: { "erp.mine": { sql: "select 1 as id" } } }),
    ],
    'the lake already has one named "trusted"': [
      entry(),
      {},
      (lake) => new ExistingDatabase("t", { lake, database: "trusted", ...declaring(columns) }),
    ],
  };
  for (const [message, args] of Object.entries(invalidCases)) {
    it(`rejects: ${message}`, async () => expect(await getErrorMessage(deployReader(...args))).to.contain(message));
  }
});
