import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { writeFiles } from "../support/files";
import { DATA, DISCOVER } from "../unit/yaml/support";
import { createCommandProject } from "./support";

const lake = (total: string) =>
  `jobs: { a: { zone: trusted, tables: { total: { sql: select ${total} as total from shop.orders } } } }\n${DISCOVER}`;

describe("the command, in a directory of lake.yaml and data alone", () => {
  it("builds, queries, keeps its plan until the file changes, and shows the change", () => {
    const { directory, runForJson, expectFailure } = createCommandProject({
      ...DATA,
      "lake.yaml": lake("sum(amount)"),
    });
    const git = (...args: string[]) =>
      execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], {
        cwd: directory,
        stdio: "pipe",
      });
    git("init");
    git("add", ".");
    git("commit", "--no-gpg-sign", "--message", "First");
    runForJson("run");
    expect(runForJson("query", "select total from trusted.total")).to.deep.equal([{ total: 15 }]);
    expect(existsSync(join(directory, ".lake/dev/.plan.json"))).to.equal(true);

    writeFiles(directory, { "lake.yaml": lake("max(amont)") });
    expect(expectFailure(1, "status")).to.match(/^error: lake\.yaml:1:64: /);
    writeFiles(directory, { "lake.yaml": lake("count(*)") });
    expect(runForJson("diff").tables.map(({ table, risk }: any) => [table, risk])).to.deep.equal([
      ["trusted.total", "rebuild"],
    ]);
  });
});
