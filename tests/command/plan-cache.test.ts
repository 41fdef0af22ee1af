import { expect } from "chai";
import { once } from "node:events";
import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { PROJECT_ROOT, writeFiles } from "../support/files";
import { createCommandProject } from "./support";

const PRELUDE = `import * as pulumi from "@pulumi/pulumi";
import { CatalogedDataset, DataLake } from "pulumi-datalake";
console.log("evaluated");
const lake = new DataLake("lake");
`;

/** A project whose plan has one warning, the value of `expression`. A cached plan repeats its warnings. */
function createProject(expression: string, files: Record<string, string> = {}, statements = "") {
  const { directory, datalake } = createCommandProject({
    "Pulumi.yaml": "name: shop\nruntime: nodejs",
    "index.ts": `${PRELUDE}${statements}\npulumi.log.warn(String(${expression}));`,
    ".lake/dev/.keep": "",
    ...files,
  });
  mkdirSync(join(directory, "node_modules"));
  symlinkSync(PROJECT_ROOT, join(directory, "node_modules/pulumi-datalake"));
  symlinkSync(join(PROJECT_ROOT, "node_modules/@pulumi"), join(directory, "node_modules/@pulumi"));
  const getWarning = (...args: string[]) => {
    const { status, stderr } = datalake("status", ...args);
    expect(status, stderr).to.equal(0);
    return { value: /^warning: (.*)$/m.exec(stderr)?.[1], isCached: !stderr.includes("evaluated") };
  };
  return { directory, getWarning };
}

describe("the plan cache", () => {
  afterEach(() => Reflect.deleteProperty(process.env, "SHOP"));

  it("serves a plan until a module, a data file, a directory, a variable or the config changes", () => {
    const { directory, getWarning } = createProject(
      `[a, Object.keys(tables), tables["shop.x"].table.columns.map(({ name }) => name), process.env.SHOP, new pulumi.Config().get("key")].join(" ").trim()`,
      { "lib/a.ts": "export const a = 1", "data/shop/x/x.csv": "id\n1\n" },
      'import { a } from "./lib/a";\nconst tables = CatalogedDataset.discover("raw", { lake, directory: "data" });',
    );
    const steps: [change: () => unknown, expected: string][] = [
      [() => undefined, "1 shop.x id"],
      [() => writeFiles(directory, { "lib/a.ts": "export const a = 2" }), "2 shop.x id"],
      [() => writeFiles(directory, { "data/shop/x/x.csv": "no\n1\n" }), "2 shop.x no"],
      [() => writeFiles(directory, { "data/shop/y/y.csv": "id\n1\n" }), "2 shop.x,shop.y no"],
      [() => (process.env.SHOP = "z"), "2 shop.x,shop.y no z"],
      [() => writeFiles(directory, { "Pulumi.dev.yaml": "config: { key: k }" }), "2 shop.x,shop.y no z k"],
    ];
    for (const [change, value] of steps) {
      change();
      expect([getWarning(), getWarning()]).to.deep.equal([
        { value, isCached: false },
        { value, isCached: true },
      ]);
    }
    expect(getWarning("--config", "key=flag")).to.deep.equal({ value: "2 shop.x,shop.y no z flag", isCached: false });
  });

  it("detects a change in a module that an ES module imports", () => {
    const files = { "package.json": '{ "type": "module" }', "a.ts": "export const a = 1" };
    const { directory, getWarning } = createProject("a", files, 'import { a } from "./a.js";');
    expect(getWarning().value).to.equal("1");
    writeFiles(directory, { "a.ts": "export const a = 2" });
    expect(getWarning().value).to.equal("2");
  });

  it("detects that an import resolves to another file", () => {
    const files = {
      "lib/a/index.ts": "export const a = 1",
      "b.ts": "export const a = 2",
      "c.ts": "export const a = 3",
    };
    const { directory, getWarning } = createProject("a", files, 'import { a } from "./lib/a";');
    const link = join(directory, "lib/a.ts");
    expect(getWarning().value).to.equal("1");
    symlinkSync("../b.ts", link);
    expect(getWarning().value).to.equal("2");
    rmSync(link);
    symlinkSync("../c.ts", link);
    expect(getWarning().value).to.equal("3");
  });

  it("is not disabled by the name of a clock in a string", () => {
    const { getWarning } = createProject('"Date.now()"');
    expect([getWarning().isCached, getWarning().isCached]).to.deep.equal([false, true]);
  });

  it("never serves the plan of a program that opens a WebSocket", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const url = `ws://127.0.0.1:${(server.address() as AddressInfo).port}`;
    await once(server.close(), "close");
    const statement = `export default () => new Promise((resolve) => (new WebSocket("${url}").onerror = () => resolve({})));`;
    const { getWarning } = createProject("1", {}, statement);
    expect([getWarning().isCached, getWarning().isCached]).to.deep.equal([false, false]);
  });

  const nonHermeticPrograms: Record<string, Parameters<typeof createProject>> = {
    "the clock": ['globalThis["Da" + "te"].now()'],
    "a random number": ["Math.random()"],
    "a lazily loaded global": ["crypto.randomUUID()"],
    "the process": ["process.pid"],
    "the Automation API": ["new pulumi.automation.CommandResult('', '', 0).code"],
    "a file": ['require("node:fs").existsSync("a")'],
    "a module that may be missing": ['(() => { try { return require("./lib/optional") } catch {} })()'],
    "the clock, in an imported module": ['require("./lib/a")', { "lib/a.js": "module.exports = Date.now()" }],
    "the host, in an ES module": [
      "os.uptime()",
      { "package.json": '{ "type": "module" }' },
      'import os from "node:os";',
    ],
    "the clock, in an ES module": ["Date.now()", { "package.json": '{ "type": "module" }' }],
  };
  for (const [title, args] of Object.entries(nonHermeticPrograms)) {
    it(`never serves the plan of a program that reads ${title}`, () => {
      const { getWarning } = createProject(...args);
      expect([getWarning().isCached, getWarning().isCached]).to.deep.equal([false, false]);
    });
  }
});
