// Fakes of pulumi-language-python and pulumi-language-go, which only come with a released CLI. The generators that
// write a package's SDK, and the SDKs that run a program, are Pulumi's own. Linking and installing are left out.
import type { handleUnaryCall, ServerWritableStream } from "@grpc/grpc-js";
import {
  type GeneratePackageRequest,
  GeneratePackageResponse,
  LinkResponse,
  type RunRequest,
} from "@pulumi/pulumi/proto/language_pb";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../../plugin/schema.json";
import { GO_MODULE } from "../support/pulumi-cli";
import { respondWith, engineAddress, type Launch, serveLanguage } from "./serve-language";

const getSettings = (request: RunRequest) => ({
  monitor: request.getMonitorAddress(),
  engine: engineAddress,
  organization: request.getOrganization(),
  project: request.getProject(),
  stack: request.getStack(),
  parallel: String(request.getParallel()),
  dry_run: String(request.getDryrun()),
});

function python(request: RunRequest): Launch {
  const list = ["list", "-m", "-f", "{{.Dir}}", "github.com/pulumi/pulumi/sdk/v3"];
  const sdk = execFileSync("go", list, { cwd: GO_MODULE, encoding: "utf8" }).trim();
  const flags = Object.entries(getSettings(request)).map(([name, value]) => `--${name}=${value}`);
  const generated = join(request.getPwd(), "sdks/datalake");
  // The SDK looks up its own version, which pip would have recorded.
  writeFileSync(join(generated, "pulumi_datalake.egg-info"), `Name: pulumi_datalake\nVersion: ${version}\n`);
  return {
    command: process.env.PULUMI_PYTHON_CMD!,
    args: [join(sdk, "python/cmd/pulumi-language-python-exec"), ...flags, request.getPwd()],
    env: { PYTHONPATH: generated },
  };
}

function go(request: RunRequest): Launch {
  const { binary } = request.getInfo()!.getOptions()!.toJavaScript();
  const variables = Object.entries(getSettings(request)).map(([name, value]) => [
    `PULUMI_${name.toUpperCase()}`,
    value,
  ]);
  return { command: join(request.getPwd(), String(binary)), args: [], env: Object.fromEntries(variables) };
}

export function serveHost(language: "python" | "go") {
  const generatePackage: handleUnaryCall<GeneratePackageRequest, GeneratePackageResponse> = ({ request }, reply) => {
    execFileSync(process.env.FAKE_SDK_GENERATOR!, [language, request.getDirectory()], {
      input: request.getSchema(),
    });
    reply(null, new GeneratePackageResponse());
  };
  serveLanguage({ python, go }[language], {
    generatePackage,
    link: respondWith(new LinkResponse()),
    installDependencies: (call: ServerWritableStream<unknown, unknown>) => call.end(),
  });
}
