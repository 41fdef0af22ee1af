import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { stringify } from "yaml";
import { ensurePythonEnvironment } from "../../src/executor/spark/environment";
import { LAKE_FILE_PROGRAM } from "../../src/evaluator/find-program";
import { PROJECT_ROOT, createTempDirectory, writeFiles } from "../support/files";
import { TABLE } from "./fakes/resource-rules";
import { copyCheckout, Project, type Step } from "./support/project";
import { GO_ENV, GO_FLAGS, GO_MODULE, buildGoTool, FAKE_BINARIES } from "./support/pulumi-cli";

const PROGRAMS = join(__dirname, "lake-programs");
const INSTALLED = "node_modules/pulumi-datalake";
const NODE = { name: "nodejs", options: { typescript: false, nodeargs: "--import tsx" } };

/** Omits Pulumi's own resources, such as providers. */
const summarizeSteps = (steps: Step[]) =>
  steps.filter(({ type }) => !type.startsWith("pulumi:")).map(({ op, type, name }) => `${op} ${type} ${name}`);
const CREATE_LAKE = "create datalake:index:Lake lake";

/** One stack, whose program is replaced by one in each language in turn. Each test starts where the last one ended. */
describe("Lake, as a plugin on the Pulumi engine", function () {
  let project: Project;
  let clone: string;
  let previewed: string[];
  let fromTypeScript: string[];

  const useProgram = (runtime: string | object, rest = {}) =>
    writeFiles(project.directory, { "Pulumi.yaml": stringify({ name: "shop", runtime, ...rest }) });
  const addPackage = (directory: string) => project.pulumi("package", "add", `${directory}/plugin`);
  const up = async () => summarizeSteps(await project.up("dev"));

  async function expectOutputs() {
    const { location, policy } = JSON.parse(await project.pulumi("stack", "output", "--json"));
    const table = project.account.list(TABLE).find(({ name }) => name.endsWith("_shop/orders"))!;
    expect(location).to.equal(table.inputs.storageDescriptor.location);
    const allowed = JSON.parse(policy).Statement.find(({ Action }: any) => Action.includes("s3:GetObject"));
    expect(allowed.Resource).to.include(`${location.replace("s3://", "arn:aws:s3:::")}*`);
  }

  this.bail(true);
  before(async () => {
    const root = createTempDirectory({
      "shop/data/shop/orders/a.csv": "id,city\n1,Lima\n",
      "shop/Pulumi.dev.yaml": "config:\n  shop:destroyData: true\n  shop:logRetentionDays: 7\n",
      "shop/package.json": "{}",
      "shop/index.cjs": LAKE_FILE_PROGRAM,
    });
    symlinkSync(join(PROJECT_ROOT, "node_modules"), join(root, "node_modules"));
    project = new Project(join(root, "shop"));
    cpSync(PROGRAMS, project.directory, { recursive: true });
    clone = copyCheckout();

    const lists = [join(PROGRAMS, "requirements.txt")];
    const python = await ensurePythonEnvironment(
      { name: "pulumi", requirementFiles: lists, label: "Pulumi's SDK", downloadMegabytes: 10 },
      console.error,
    );
    const yamlHost = buildGoTool("github.com/pulumi/pulumi-yaml/cmd/pulumi-language-yaml");
    Object.assign(project.env, {
      PATH: [FAKE_BINARIES, dirname(yamlHost), project.env.PATH].join(delimiter),
      PULUMI_PYTHON_CMD: python,
      FAKE_SDK_GENERATOR: buildGoTool("./generate-sdk"),
    });
    useProgram("yaml");
    await project.pulumi("stack", "init", "dev");
  });

  it("is added from a clone, which builds itself, and previews a new stack from Pulumi YAML", async () => {
    await addPackage(clone);
    previewed = summarizeSteps(await project.preview("dev"));
    expect(previewed).to.include(CREATE_LAKE);

    // From here on, the package as npm installs it.
    rmSync(join(clone, "tsconfig.build.json"));
    const [{ filename }] = JSON.parse(execFileSync("npm", ["pack", "--json"], { cwd: clone, encoding: "utf8" }));
    mkdirSync(join(project.directory, INSTALLED), { recursive: true });
    execFileSync("tar", ["xzf", join(clone, filename), "--strip-components=1"], {
      cwd: join(project.directory, INSTALLED),
    });
  });

  it("previewed the resources that TypeScript creates", async () => {
    useProgram(NODE, { main: "index.ts" });
    fromTypeScript = await up();
    expect(previewed).to.have.members([CREATE_LAKE, ...fromTypeScript]);
    expect(project.account.list(TABLE).map(({ inputs }) => inputs.name)).to.have.members([
      "orders",
      "orders",
      "city",
      "ids",
    ]);
  });

  it("needs no change to be the program that init puts beside a lake.yaml", async () => {
    useProgram({ name: "nodejs", options: { typescript: false } }, { main: "index.cjs" });
    expect(await up()).to.deep.equal([]);
  });

  it("takes those resources over from Pulumi YAML as they are, with no second diff", async () => {
    useProgram("yaml");
    await addPackage(`./${INSTALLED}`);
    expect(await up()).to.deep.equal([CREATE_LAKE]);
    expect(await up()).to.deep.equal([]);
    await expectOutputs();
  });

  for (const [when, file, from, to, expectedMessage] of [
    ["synchronously", "lake.yaml", "id, city", "id, cty", /lake\.yaml:13:25: .*Did you mean "city"\?/],
    [
      "during finalization",
      "lake.yaml",
      "build: {}",
      "build: { targets: [str] }",
      /lake\.yaml:2:22: .*Did you mean "star"\?/,
    ],
    [
      "in a map that lost its order",
      "Main.yaml",
      "file: lake.yaml",
      "datasets: { a: { columns: { b: int, a: int } } }",
      /datasets\.a\.columns: Pulumi does not keep the order/,
    ],
  ] as const) {
    it(`reports an error that is found ${when}, with no stack trace`, async () => {
      const undo = project.edit(file, (text) => text.replace(from, to));
      const { failed, output } = await project.tryPulumi("preview");
      undo();
      expect(failed).to.equal(true);
      expect(output)
        .to.match(expectedMessage)
        .and.not.match(/^\s+at .*:\d+/m);
    });
  }

  it("changes nothing from Go", async () => {
    useProgram({ name: "go", options: { binary: "program" } });
    await addPackage(`./${INSTALLED}`);
    const [pins, sums] = ["go.mod", "go.sum"].map((name) => readFileSync(join(GO_MODULE, name), "utf8"));
    const sdk = "example.com/pulumi-datalake/sdk/go";
    writeFiles(project.directory, {
      "go.mod": `${pins}\nrequire ${sdk} v0.0.0\nreplace ${sdk} => ./sdks/datalake\n`,
      "go.sum": sums!,
    });
    execFileSync("go", ["build", ...GO_FLAGS, "-ldflags=-s -w", "-o", "program", "main.go"], {
      cwd: project.directory,
      env: { ...process.env, ...GO_ENV },
    });
    expect(await up()).to.deep.equal([]);
    await expectOutputs();
  });

  it("changes nothing from Python, with the lake as data", async () => {
    useProgram("python");
    await addPackage(`./${INSTALLED}`);
    expect(await up()).to.deep.equal([]);
    await expectOutputs();
  });

  it("creates the same from Python in an empty stack, with a secret that stays one, and no second diff", async () => {
    await project.destroy("dev");
    await project.pulumi("config", "set", "--secret", "token", "open-sesame");
    const version = "create aws:secretsmanager/secretVersion:SecretVersion api";
    expect(await up()).to.have.members([CREATE_LAKE, ...fromTypeScript, version]);
    expect(await up()).to.deep.equal([]);
    expect(await project.pulumi("stack", "export")).not.to.include("open-sesame");
  });
});
