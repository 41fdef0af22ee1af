import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { PROJECT_ROOT, writeFiles } from "../support/files";
import { createCommandProject } from "./support";

const program = (log: string, workers: number) => `
const { CatalogedDataset, DataLake, GlueSparkJob } = require(${JSON.stringify(join(PROJECT_ROOT, "dist/components"))});
const lake = new DataLake("lake");
CatalogedDataset.discover("raw", { lake, directory: "data" });
new GlueSparkJob("job", { lake, zone: "trusted", numberOfWorkers: ${workers}, tables: { log: { ${log} } } });
`;

describe("datalake diff", () => {
  it("compares with a commit, sees ignored data, blocks a loss, and leaves the work tree alone", () => {
    const { directory, datalake, expectFailure } = createCommandProject({
      "Pulumi.yaml": "name: shop\nruntime: nodejs",
      ".gitignore": "data/",
      "index.js": program('sql: "select id from shop.items", mode: "append"', 2),
      "data/shop/items/items.csv": "id,label\n7,a\n8,b\n",
      "data/shop/stock/stock.csv": "id,amount\n7,1\n",
    });
    const git = (...args: string[]) =>
      execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], {
        cwd: directory,
        encoding: "utf8",
      });
    git("init", "--quiet");
    git("add", ".");
    git("commit", "--quiet", "--message", "first");
    writeFiles(directory, { "index.js": program('sql: "select id from shop.items join shop.stock using (id)"', 4) });

    const { status, stdout, stderr } = datalake("diff", "--data", "--fail-on", "destructive", "--format", "json");
    expect([status, stderr]).to.deep.equal([1, "error: --fail-on destructive: trusted.log is destructive.\n"]);
    const { tables, grants, cost } = JSON.parse(stdout);
    expect(tables.map(({ table, risk, rows }: any) => [table, risk, rows.examples.removed])).to.deep.equal([
      ["trusted.log", "destructive", [{ id: 8 }]],
    ]);
    expect(grants.map(({ access, to }: any) => `${access} ${to}`)).to.deep.equal(["read shop.stock"]);
    // Two more workers, for 5 minutes, 10 times a month, at Glue 6's price: 30% below $0.44 an hour.
    expect(cost.change).to.be.closeTo(((2 * 5 * 10) / 60) * 0.44 * 0.7, 0.011);
    expect(git("status", "--porcelain")).to.equal(" M index.js\n");
    expect(expectFailure(1, "diff", "nowhere")).to.include('git has no commit "nowhere"');

    writeFiles(directory, { "index.js": program('sql: "select idd from shop.items"', 2) });
    git("commit", "--quiet", "--all", "--message", "invalid");
    writeFiles(directory, { "index.js": program('sql: "select id from shop.items"', 2) });
    expect(expectFailure(1, "diff"))
      .to.match(/^error: the base revision HEAD fails to evaluate, but the work tree is valid[^]*no column "idd"/)
      .and.not.include("Did you mean");
  });
});
