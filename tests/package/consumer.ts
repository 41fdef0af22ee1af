/** What a user of the package writes. */
export const ORDERS = "Id;Preço\n1;10,50\n2;4,25\n";

const BODY = `
const lake = new DataLake("lake");
CatalogedDataset.discover("raw", { lake, directory: "data" });
new GlueSparkJob("totals", { lake, zone: "trusted", tables: { total: { sql: "select sum(preco) as total from shop.orders" } } });
`;
const NAMES = "{ CatalogedDataset, DataLake, GlueSparkJob }";

export const IMPORTING_PROGRAM = `import ${NAMES} from "pulumi-datalake";${BODY}export const zones = lake.zones;\n`;
export const REQUIRING_PROGRAM = `const ${NAMES} = require("pulumi-datalake");${BODY}exports.zones = lake.zones;\n`;

export function getProjectFiles(files: Record<string, string | Uint8Array>) {
  return { "Pulumi.yaml": "name: shop\nruntime: nodejs\n", "data/shop/orders/orders.csv": ORDERS, ...files };
}

/** Runs under every test runner. Its data needs the dependencies that are only ES modules. */
const TEST_BODY = `
it("builds a table of the project, which it evaluates twice", async () => {
  await testing.evaluateStack();
  const built = await testing.buildTables((await testing.evaluateStack()).lakes[0], "totals");
  assert.equal(JSON.stringify(built["trusted.total"].rows), '[{"total":"14.75"}]');
});
it("reports an invalid enum value as the LakeError that the test loaded", async () => {
  const evaluation = testing.evaluateProgram(() => new datalake.DataLake("lake", { tableFormat: "icebreg" }));
  const error = await evaluation.catch((error) => error);
  assert.ok(error instanceof datalake.LakeError);
  assert.match(error.message, /tableFormat: .*"icebreg".*"iceberg"/);
});
`;

/** `prelude` defines `it`, where the runner has no globals. */
export const renderRequiringTest = (prelude = "") => `${prelude}
const assert = require("node:assert");
const datalake = require("pulumi-datalake");
const testing = require("pulumi-datalake/testing");${TEST_BODY}`;

export const renderImportingTest = (prelude = "") => `${prelude}
import assert from "node:assert";
import { createRequire } from "node:module";
import * as datalake from "pulumi-datalake";
import * as testing from "pulumi-datalake/testing";${TEST_BODY}
it("loads one copy by import and by require", () => {
  assert.equal(createRequire(import.meta.url)("pulumi-datalake").DataLake, datalake.DataLake);
});`;

/** Jest has its own module loader, which rejects ES modules. The Lambda functions are bundled from compiled code. */
const JEST_TEST = `${renderRequiringTest("jest.setTimeout(120000);")}
const { DataLake, HttpSource } = datalake;
const { evaluateProgram } = testing;
test("reads a legacy encoding, and formats a failed check with wide characters", async () => {
  const { lakes } = await evaluateProgram(() => {
    const lake = new DataLake("lake");
    new datalake.CatalogedDataset("cities", { lake, table: "shop.cities", path: "cities.csv", encoding: "windows-1250" });
    const checks = { unique: ["city"] };
    new datalake.GlueSparkJob("job", { lake, zone: "trusted", tables: { cities: { sql: "select concat(city, '市') as city from shop.cities", checks } } });
  });
  await expect(testing.buildTables(lakes[0], "job")).rejects.toThrow("Wrocław市");
});
test("rejects with an error that an apply throws", async () => {
  const program = () => void require("@pulumi/pulumi").output(1).apply(() => { throw new Error("thrown in apply"); });
  await expect(evaluateProgram(program)).rejects.toThrow("thrown in apply");
});
test("bundles the functions of a source and of its freshness", async () => {
  const { resources } = await evaluateProgram(() => {
    const tables = { items: { path: "/items", columns: { id: "int" }, freshWithinHours: 24 } };
    new HttpSource("api", { lake: new DataLake("lake", { alerts: true }), database: "api", baseUrl: "https://api.example.com", tables });
  });
  const code = resources.flatMap(({ inputs }) => inputs.code?.assets["index.js"].text ?? []);
  const needed = code.flatMap((text) => [...text.matchAll(/\\brequire\\("([^"]+)"/g)].map(([, name]) => name));
  expect(code).toHaveLength(2);
  expect(needed.filter((name) => !name.startsWith("node:")).sort()).toEqual(
    ["s3", "s3", "secrets-manager", "sns"].map((service) => "@aws-sdk/client-" + service));
});
`;

export const JEST_PROJECT = {
  "package.json": "{}",
  "index.ts": 'export { zones } from "./lake.js";',
  "lake.ts": `${IMPORTING_PROGRAM}export const typed: string = __dirname;`,
  "cities.csv": Buffer.from("id,city\n1,Wroc\xb3aw\n2,Wroc\xb3aw\n", "latin1"),
  "lake.test.js": JEST_TEST,
};

/** Compiles only where the types are found, are not `any`, and hide what is internal. */
export const TYPE_PROBE = `import { DataLake } from "pulumi-datalake";
import { evaluateStack } from "pulumi-datalake/testing";
// @ts-expect-error
new DataLake("lake", { zones: 3 });
// @ts-expect-error
new DataLake("lake").planner;
// @ts-expect-error
evaluateStack({ stack: 3 });
`;
