import { expect } from "chai";
import { delimiter } from "node:path";
import { createTempDirectory, writeFiles } from "../support/files";
import { COMMAND, createFakePulumi, startProcess, formatState } from "./support/command";
import { serveAws, type Services } from "./support/services";
import { createDeployedShop, createPathWithState, PROGRAM } from "./support/shop";

const STACK_HEADER = "Account 123456789012, region us-east-1, stack dev";

describe("the command with --remote", () => {
  let shop: Awaited<ReturnType<typeof createDeployedShop>>;
  let services: Services;

  before(async () => void (shop = await createDeployedShop()));
  beforeEach(async () => void (services = await serveAws({ resources: shop.resources })));
  afterEach(() => services.close());

  const environment = (env = {}) => ({ PATH: shop.PATH, AWS_ENDPOINT_URL: services.endpoint, ...env });
  const datalake = (args: string[], env = {}) =>
    startProcess([...COMMAND, ...args, "--remote"], shop.directory, environment(env));
  const withPulumi = (script: string, files = {}) => ({
    PATH: createFakePulumi(script, files) + delimiter + shop.PATH,
  });

  async function getFailureLines(env = {}) {
    const { code, stderr } = await datalake(["history", "trusted.ids"], env);
    expect(code, stderr).to.equal(1);
    return stderr.trimEnd().split("\n");
  }

  const errorCases: [string, string, RegExp][] = [
    ["GetCallerIdentity", "ExpiredToken", /^error: Your AWS credentials have expired\. Sign in/],
    ["S3", "AccessDenied", /^error: AWS denied s3:GetObject: .*grantOperate/],
    ["S3", "SlowDown", /^error: AWS keeps throttling s3:GetObject\. Try again/],
  ];
  for (const [failingOperation, code, line] of errorCases) {
    it(`names the account, region and stack, and then ${code} in one line`, async () => {
      services.behaviour.called = (operation) => operation === failingOperation && code;
      const [first, error, ...rest] = await getFailureLines({ AWS_MAX_ATTEMPTS: "2" });
      expect([first, rest]).to.deep.equal([STACK_HEADER, []]);
      expect(error).to.match(line);
    });
  }

  it("reports in one line that there are no credentials, or those of another account", async () => {
    const none = { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "", HOME: createTempDirectory() };
    expect((await getFailureLines(none)).slice(1).join("\n")).to.match(
      /^error: There are no usable AWS credentials.*$/,
    );
    services.behaviour.account = "999999999999";
    expect((await getFailureLines())[1]).to.include("999999999999:user/ana, and the lake is in account 123456789012");
    expect(services.requests).to.deep.equal([]);
  });

  it("reports in one line that a stack is not deployed", async () => {
    expect(await getFailureLines({ PATH: createPathWithState([]) })).to.deep.equal([
      'error: The stack "dev" has no deployed lake. Run "pulumi up", or name another stack with --stack.',
    ]);
  });

  it("decrypts the state where the deployment record is secret", async () => {
    const formatSecretState = (seal: (value: unknown) => object) =>
      formatState(
        shop.resources.map((one) => {
          const { content: given } = one.inputs;
          const secret = { "4dabf18193072939515e22adb298388d": "1b47061264138c4ac30d75fd1eb44270", ...seal(given) };
          return given ? { ...one, inputs: { ...one.inputs, content: secret } } : one;
        }),
      );
    const files = {
      shut: formatSecretState(() => ({ ciphertext: "v1:x" })),
      open: formatSecretState((v) => ({ plaintext: JSON.stringify(v) })),
    };
    const lines = await getFailureLines(
      withPulumi('case "$*" in *--show-secrets*) cat open;; *) cat shut;; esac', files),
    );
    expect(lines[1]).to.include("trusted.ids has not been built");
  });

  it("asks before it runs on a protected stack, unless --yes", async () => {
    const env = { PATH: createPathWithState(shop.resources.map((one) => ({ ...one, protect: true }))) };
    const args = ["run", "aside", "--date", "2026-01-05"];
    const starts = () => services.requests.filter(({ headers }) => headers["x-amz-target"]?.includes("Start")).length;
    const runInTerminal = (answer: string) => {
      const inTerminal = ["python3", "-c", "import pty, sys; pty.spawn(sys.argv[1:])", ...COMMAND, ...args, "--remote"];
      const command = startProcess(inTerminal, shop.directory, environment(env));
      command.child.stdout.on(
        "data",
        (text) => `${text}`.includes("[y/N]") && command.child.stdin.write(`${answer}\n`),
      );
      return command;
    };
    expect((await datalake(args, env)).stderr).to.include(
      "is protected. To run the job aside for 2026-01-05, add --yes.",
    );
    expect((await runInTerminal("")).stdout).to.include("Nothing was changed.");
    expect(starts()).to.equal(0);
    expect((await runInTerminal("y")).stdout).to.include("This will run the job aside for 2026-01-05. Go ahead?");
    expect((await datalake([...args, "--yes"], env)).code).to.equal(0);
    expect(starts()).to.equal(2);
  });

  it("reports at Ctrl-C what keeps running", async () => {
    const command = datalake(["run"]);
    services.behaviour.job = () => (command.child.kill("SIGINT"), { state: "RUNNING" });
    const { code, stderr } = await command;
    expect(code, stderr).to.equal(130);
    expect(stderr).to.include("The pipeline nightly keeps running on AWS").and.not.include("warning");
  });

  it("names what is edited and not deployed, and works where the program fails", async () => {
    const edited = PROGRAM.replace("sum(amount)", "sum(amount * 2)").replace(
      "select id from",
      "select /* all */ id  from",
    );
    writeFiles(shop.directory, { "index.js": edited });
    expect((await datalake(["status"])).stderr).to.include("differs from the deployed one in trusted.total. ");
    writeFiles(shop.directory, { "index.js": "throw new Error('half an edit');" });
    const { code, stdout, stderr } = await datalake(["status"]);
    expect([code, stdout.match(/not built/g)!.length]).to.deep.equal([0, 3]);
    expect(stderr).to.match(/was not compared.*half an edit/);
    writeFiles(shop.directory, { "index.js": PROGRAM });
  });

  it("loads nothing of AWS without it", async () => {
    const spy = "process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')))";
    writeFiles(shop.directory, { "spy.cjs": spy });
    const [node, script] = COMMAND;
    const { code, stderr } = await startProcess(
      [node!, "--require", "./spy.cjs", script!, "status"],
      shop.directory,
      {},
    );
    expect(code).to.equal(0);
    expect(stderr)
      .to.include("/dist/src/cli/commands/status.js")
      .and.not.match(/@aws-sdk|\/dist\/src\/aws\//);
  });
});
