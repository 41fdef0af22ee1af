/** A small lake with each kind of job, as a stack's state and a project. Nothing of it is in moto. */
import { symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { evaluateStack } from "../../../src/testing";
import { PROJECT_ROOT, createTempDirectory } from "../../support/files";
import { createFakePulumi, formatState } from "./command";

export const PROGRAM = `
const datalake = require(${JSON.stringify(join(PROJECT_ROOT, "components/index.ts"))});
const { Role } = require("@pulumi/aws/iam/role");
const lake = new datalake.DataLake("lake");
new datalake.CatalogedDataset("sales", { lake, table: "shop.sales", path: "sales.csv" });
const job = (name, tables, more) => new datalake.GlueSparkJob(name, { lake, zone: "trusted", tables, ...more });
job("tidy", { sales: { sql: "select id, amount from shop.sales" } }, { maxRetries: 1 });
job("sums", { total: { sql: "select sum(amount) as total from trusted.sales" } });
job("aside", { ids: { sql: "select id from shop.sales" } });
new datalake.Pipeline("nightly", { lake });
lake.grantOperate("operate", new Role("operator", { name: "operator", assumeRolePolicy: "{}" }));
`;

export async function createDeployedShop(program = PROGRAM) {
  const directory = createTempDirectory({
    "Pulumi.yaml": "name: shop",
    "index.js": program,
    "sales.csv": "id,amount\n1,5\n",
    ".lake/dev/.keep": "",
  });
  symlinkSync(join(PROJECT_ROOT, "node_modules"), join(directory, "node_modules"));
  const { resources } = await evaluateStack({ cwd: directory });
  return { directory, resources, PATH: createPathWithState(resources) };
}

export const createPathWithState = (resources: object[]) =>
  createFakePulumi("cat state.json", { "state.json": formatState(resources) }) + delimiter + process.env.PATH;

/** `lake-dev-3fa9c1d2-tidy` is `tidy`. */
export const getShortName = ({ name }: { name: string }) => name.split("-").at(-1)!;
