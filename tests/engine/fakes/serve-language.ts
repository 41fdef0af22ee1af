import { type handleUnaryCall, Server, ServerCredentials, type UntypedServiceImplementation } from "@grpc/grpc-js";
import { LanguageRuntimeService } from "@pulumi/pulumi/proto/language_grpc_pb";
import { GetRequiredPackagesResponse, type RunRequest, RunResponse } from "@pulumi/pulumi/proto/language_pb";
import { PluginInfo } from "@pulumi/pulumi/proto/plugin_pb";
import { spawn } from "node:child_process";

const EXIT_AFTER_REPORTING_THE_ERROR = 32;

export const engineAddress = process.argv.at(-1)!;

export const respondWith =
  (response: unknown): handleUnaryCall<unknown, unknown> =>
  (_, reply) =>
    reply(null, response);

export interface Launch {
  command: string;
  args: string[];
  env: Record<string, string>;
}

/** Serves a language host that runs a program as `launch` specifies, with the stack's config in its environment. */
export function serveLanguage(launch: (request: RunRequest) => Launch, more: UntypedServiceImplementation) {
  const run: handleUnaryCall<RunRequest, RunResponse> = ({ request }, reply) => {
    const { command, args, env: own } = launch(request);
    const env = {
      ...process.env,
      PULUMI_CONFIG: JSON.stringify(Object.fromEntries(request.getConfigMap().toArray())),
      PULUMI_CONFIG_SECRET_KEYS: JSON.stringify(request.getConfigsecretkeysList()),
      ...own,
    };
    spawn(command, args, { env, stdio: "inherit" }).on("exit", (code) => {
      const response = new RunResponse();
      if (code === EXIT_AFTER_REPORTING_THE_ERROR) response.setBail(true);
      else if (code !== 0) response.setError(`Program exited with non-zero exit code: ${code}`);
      reply(null, response);
    });
  };
  const server = new Server();
  server.addService(LanguageRuntimeService, {
    run,
    getPluginInfo: respondWith(new PluginInfo()),
    getRequiredPackages: respondWith(new GetRequiredPackagesResponse()),
    ...more,
  });
  server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (error, port) => {
    if (error) throw error;
    console.log(String(port));
  });
}
