/** Judges files in a child process with a cap on memory and time. A query that ends the child is wrong. */
import { spawn, type ChildProcess } from "node:child_process";
import { join } from "node:path";
import { getMemoryCappedCommand } from "../support/capped";
import type { Judgement } from "./verdicts";
import type { Reply, Request } from "./worker";

const MEMORY_LIMIT_MB = 2500;
const QUERY_TIMEOUT_SECONDS = 60;
/** A child's native memory grows with each database that it opens, and counts towards the limit. */
const FILES_PER_CHILD = 15;

export class WorkerProcess {
  private child?: ChildProcess;
  private requestCount = 0;

  constructor(private readonly translator: "compiler" | "sqlglot") {}

  /** One child serves several files, since starting one takes longer than most files do. */
  async judge(request: Request, isAnswered: (id: string) => boolean): Promise<Judgement[]> {
    if (++this.requestCount % FILES_PER_CHILD === 0) this.close();
    const judgements = await this.runUntilExit(request);
    const [fatal, ...ids] = request.ids.slice(judgements.length);
    if (!fatal) return judgements;
    const detail = `crash: the process died, or passed ${MEMORY_LIMIT_MB} MB or ${QUERY_TIMEOUT_SECONDS} s`;
    judgements.push({ id: fatal, verdict: "wrong", answered: isAnswered(fatal), detail });
    return [...judgements, ...(await this.judge({ ...request, ids }, isAnswered))];
  }

  private runUntilExit(request: Request) {
    const child = (this.child ??= spawn(
      ...getMemoryCappedCommand(MEMORY_LIMIT_MB, join(__dirname, "worker.ts"), this.translator),
      {
        stdio: ["ignore", "inherit", "inherit", "ipc"],
      },
    ));
    const judgements: Judgement[] = [];
    const timer = setTimeout(() => child.kill("SIGKILL"), QUERY_TIMEOUT_SECONDS * 1000);
    return new Promise<Judgement[]>((resolve) => {
      const finish = () => {
        clearTimeout(timer);
        child.removeAllListeners();
        resolve(judgements);
      };
      child.on("message", (reply: Reply) => (reply === "done" ? finish() : judgements.push(reply) && timer.refresh()));
      child.on("exit", () => {
        this.child = undefined;
        finish();
      });
      child.send(request);
    });
  }

  close() {
    this.child?.disconnect();
    this.child = undefined;
  }
}
