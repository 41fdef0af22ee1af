import { spawn, type ChildProcess } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ensurePythonEnvironment } from "../../../src/executor/spark/environment";

export const ensurePyIcebergEnvironment = () =>
  ensurePythonEnvironment(
    {
      name: "pyiceberg",
      requirementFiles: [join(__dirname, "requirements.txt")],
      label: "PyIceberg",
      downloadMegabytes: 90,
    },
    console.error,
  );

/** One Python for a suite. The tag runs its text there, with each value as a literal, and gives the last expression. */
export function usePyIceberg() {
  let child: ChildProcess;
  let responses: AsyncIterator<string>;
  before(async () => {
    child = spawn(await ensurePyIcebergEnvironment(), [join(__dirname, "pyiceberg_session.py")], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    responses = createInterface(child.stdout!)[Symbol.asyncIterator]();
  });
  after(() => void child?.stdin!.end());

  return async (parts: TemplateStringsArray, ...values: unknown[]): Promise<any> => {
    const code = String.raw(parts, ...values.map((value) => JSON.stringify(value)));
    const indent = /^\n( *)/.exec(code)?.[1] ?? "";
    child.stdin!.write(`${JSON.stringify(code.replaceAll(`\n${indent}`, "\n").trim())}\n`);
    const { value, error } = JSON.parse((await responses.next()).value);
    if (error) throw new Error(error);
    return value;
  };
}
