// A fake of pulumi-language-nodejs, a Go launcher that only comes with a released CLI. It starts the SDK's own
// runners as that launcher does, so loading a program or plugin and reporting its errors are still Pulumi's code.
import type { handleServerStreamingCall } from "@grpc/grpc-js";
import {
  type InstallDependenciesRequest,
  type RunPluginRequest,
  RunPluginResponse,
  type RunRequest,
} from "@pulumi/pulumi/proto/language_pb";
import { spawn, spawnSync } from "node:child_process";
import { engineAddress, serveLanguage } from "./serve-language";

const runner = (name: string, from: string) => require.resolve(`@pulumi/pulumi/cmd/${name}`, { paths: [from] });

function launch(request: RunRequest) {
  const info = request.getInfo()!;
  const options = info.getOptions()!.toJavaScript() as { typescript?: boolean; nodeargs?: string };
  const args = [
    ...(options.nodeargs?.split(" ") ?? []),
    runner("run", info.getProgramDirectory()),
    `--monitor=${request.getMonitorAddress()}`,
    `--engine=${engineAddress}`,
    `--organization=${request.getOrganization()}`,
    `--project=${request.getProject()}`,
    `--root-directory=${info.getRootDirectory()}`,
    `--stack=${request.getStack()}`,
    `--pwd=${request.getPwd()}`,
    `--parallel=${request.getParallel()}`,
    ...(request.getDryrun() ? ["--dry-run"] : []),
    info.getEntryPoint(),
  ];
  return { command: "node", args, env: { PULUMI_NODEJS_TYPESCRIPT: String(options.typescript ?? true) } };
}

const runPlugin: handleServerStreamingCall<RunPluginRequest, RunPluginResponse> = (call) => {
  const { request } = call;
  const directory = request.getInfo()!.getProgramDirectory();
  const env = Object.fromEntries(request.getEnvList().map((setting) => setting.split(/=(.*)/s)));
  const args = [runner("run-plugin", directory), directory, ...request.getArgsList()];
  const plugin = spawn("node", args, { cwd: request.getPwd(), env });
  plugin.stdout.on("data", (bytes) => call.write(new RunPluginResponse().setStdout(bytes)));
  plugin.stderr.on("data", (bytes) => call.write(new RunPluginResponse().setStderr(bytes)));
  plugin.on("close", (code) => call.end(new RunPluginResponse().setExitcode(code ?? 0)));
  call.on("cancelled", () => plugin.kill());
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit());
  process.on("exit", () => plugin.kill());
};

const installDependencies: handleServerStreamingCall<InstallDependenciesRequest, never> = (call) => {
  const cwd = call.request.getInfo()!.getProgramDirectory();
  const { status, stdout, stderr } = spawnSync("npm", ["install", "--loglevel=error"], { cwd, encoding: "utf8" });
  if (status === 0) call.end();
  else call.emit("error", new Error(`npm install failed:\n${stdout}${stderr}`));
};

serveLanguage(launch, { runPlugin, installDependencies });
