import { expect } from "chai";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT_ROOT, createTempDirectory } from "../support/files";
import { BUCKET, TABLE } from "./fakes/resource-rules";
import { Project } from "./support/project";

/** Links this checkout in place of a real install, which test:package covers. */
const PRELUDE = `
set -e
exec 2>&1
trap 'pwd > "$CWD_FILE"' EXIT
npx() { test "$1" = datalake && test -e node_modules/pulumi-datalake && node "$CHECKOUT/scripts/dev/datalake.cjs" "\${@:2}"; }
npm() {
  if [ "$1" != install ]; then command npm "$@"; return; fi
  if [ -d node_modules ]; then return; fi
  mkdir node_modules
  ln -s "$CHECKOUT" node_modules/pulumi-datalake
  ln -s "$CHECKOUT/node_modules/@pulumi" "$CHECKOUT/node_modules/tsx" node_modules
}
`;

const page = readFileSync(join(PROJECT_ROOT, "docs/tutorial.md"), "utf8");

describe("the tutorial", () => {
  const project = new Project(createTempDirectory());
  const cwdFile = join(createTempDirectory(), "cwd");
  const env = { ...project.env, PULUMI_SKIP_CONFIRMATIONS: "true", CHECKOUT: PROJECT_ROOT, CWD_FILE: cwdFile };
  let cwd = project.directory;

  function runShell(script: string) {
    const { status, stdout } = spawnSync("bash", ["-c", PRELUDE + script], { cwd, env, encoding: "utf8" });
    expect(status, `${script}\n${stdout}`).to.equal(0);
    cwd = readFileSync(cwdFile, "utf8").trim();
    return stdout;
  }

  it("works as it is written, from an empty directory to a deployment", () => {
    const steps: { script: string; output: string; tables: string[]; buckets: number }[] = [];
    const blocks = page.matchAll(/(?:Save this as `(.+?)`:[^`]*)?^```(\w+)\n(.*?)^```/gms);
    for (const [, file, language, text] of blocks) {
      if (file) writeFileSync(join(cwd, file), text);
      else if (language === "text") expect(steps.at(-1)!.output).to.contain(text);
      else {
        expect(language).to.equal("sh");
        const output = runShell(text);
        const tables = project.account.list(TABLE).map(({ inputs }) => inputs.name);
        steps.push({ script: text, output, tables, buckets: project.account.list(BUCKET).length });
      }
    }

    const after = (command: string) => steps.find(({ script }) => script.includes(command))!;
    expect(after("march-02.csv").output).to.match(/fact_sales +built +1 /);
    expect(after("pulumi up").tables).to.include.members(["sales", "dim_product", "fact_sales", "fact_sales_wide"]);
    expect(after("pulumi up").buckets).to.be.above(0);
    expect(after("pulumi destroy")).to.deep.include({ tables: [], buckets: 0 });
  });
});
