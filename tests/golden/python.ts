import { spawn } from "node:child_process";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { PROJECT_ROOT, createTempDirectory } from "../support/files";

/** Starts a script of this directory, which answers each line of JSON with another. */
export function startScript<Reply>(python: string, script: string) {
  const paths = { PATH: `${dirname(python)}:${process.env.PATH}`, PYTHONPATH: join(PROJECT_ROOT, "scripts") };
  const child = spawn(python, [join(__dirname, script)], {
    cwd: createTempDirectory(),
    env: { ...process.env, ...paths, SPARK_LOCAL_IP: "127.0.0.1" },
    stdio: ["pipe", "pipe", "inherit"],
  });
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async send(request: unknown): Promise<Reply> {
      child.stdin.write(`${JSON.stringify(request)}\n`);
      const { value, done } = await replies.next();
      if (done) throw new Error(`${script} ended before it answered.`);
      return JSON.parse(value);
    },
    close: () => child.stdin.end(),
  };
}
