/** Evaluates a project in a child process, so that neither the program nor a patch of Pulumi affects the caller's. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { extname, join } from "node:path";
import { LakeError } from "../../common/errors";
import type { EvaluationRequest, EvaluationResponse, SerializedError, SubprocessEvaluation } from "./protocol";

/** A shell or npm sets these to another value for each command, which would defeat the plan cache. */
const VOLATILE_VARIABLES = /^(_|OLDPWD|SHLVL|npm_lifecycle_script|npm_config_argv)$/;

/** The environment of the child process. */
export function getProgramEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !VOLATILE_VARIABLES.test(name)));
}

/** Rejects with the program's error, if it throws. */
export async function evaluateInSubprocess(request: EvaluationRequest): Promise<SubprocessEvaluation> {
  const { result } = await requestEvaluation(request);
  if ("error" in result) throw deserializeError(result.error);
  return result;
}

/** Also resolves if the program throws. The program's stdout is redirected to stderr. */
export async function requestEvaluation(request: EvaluationRequest): Promise<EvaluationResponse> {
  const extension = extname(__filename);
  const child = fork(join(__dirname, `main${extension}`), {
    execArgv: extension === ".ts" ? ["--require", require.resolve("tsx/cjs")] : process.execArgv,
    env: getProgramEnvironment(),
    stdio: ["inherit", process.stderr.fd, "inherit", "ipc"],
  });
  let response: EvaluationResponse | undefined;
  child.on("message", (message: EvaluationResponse) => (response = message)).send(request);
  const [exitCode, signal] = (await once(child, "close")) as [number | null, string | null];
  if (response) return response;
  throw new LakeError({
    code: "program-error",
    message: `The program exited with ${signal ?? `code ${exitCode}`} before its evaluation finished.`,
    hint: "Check its output above, and remove any call of process.exit().",
  });
}

export function deserializeError(error: SerializedError): Error {
  return "diagnostics" in error ? new LakeError(error.diagnostics) : Object.assign(new Error(), error);
}
