/** The process of scripts/datalake_runtime/executor/local/host.py, which owns one JVM. */
import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { LakeError } from "../../common/errors";
import type { RunObserver, TableResult } from "../results";
import { configureSpark } from "./settings";

type HostEvent =
  | { lake: string }
  | { started: string }
  | { finished: Omit<TableResult, "lake"> }
  | { message: string }
  | { done: true };

/** Spark's launcher passes module options that cause these, and no JVM option turns them off. */
const JVM_MODULE_WARNING = /^WARNING: (Using incubator modules: |package \S+ not in java\.base$)/;

export class SparkHost {
  /** Deleted when the host stops. */
  readonly tempDirectory = mkdtempSync(join(tmpdir(), "datalake-spark-"));
  private readonly process: ChildProcessWithoutNullStreams;
  private readonly events: AsyncIterator<string>;
  private readonly closed: Promise<unknown[]>;
  private observer?: RunObserver;

  constructor(
    python: string,
    readonly jars: readonly string[],
  ) {
    // The host exits when its stdin closes, which also happens if this process is killed.
    this.process = spawn(python, ["-m", "datalake_runtime.executor.local.host", this.tempDirectory], {
      cwd: this.tempDirectory,
      env: configureSpark(python, this.tempDirectory, jars),
    });
    this.closed = once(this.process, "close");
    // `run` reports a host that has exited.
    this.process.stdin.on("error", () => undefined);
    this.events = createInterface({ input: this.process.stdout })[Symbol.asyncIterator]();
    createInterface({ input: this.process.stderr }).on("line", (line) => {
      if (!JVM_MODULE_WARNING.test(line)) this.observer?.message(line);
    });
  }

  /** Calls must not overlap. */
  async run(requestPath: string, observer: RunObserver): Promise<TableResult[]> {
    this.observer = observer;
    this.process.stdin.write(`${JSON.stringify(requestPath)}\n`);
    const results: TableResult[] = [];
    let lake = "";
    for (let line = await this.events.next(); !line.done; line = await this.events.next()) {
      const event = JSON.parse(line.value) as HostEvent;
      if ("done" in event) return results;
      if ("lake" in event) lake = event.lake;
      else if ("started" in event) observer.started(event.started);
      else if ("message" in event) observer.message(event.message);
      else {
        const result = { lake, ...event.finished };
        results.push(result);
        observer.finished(result);
      }
    }
    const [status, signal] = (await this.closed) as [number | null, string | null];
    throw new LakeError({
      code: "interrupted",
      message: `Spark stopped unexpectedly (${signal ?? `status ${status}`}).`,
      hint: "No table was lost; run again to complete the lake.",
    });
  }

  async stop(): Promise<void> {
    this.observer = undefined;
    this.process.stdin.end();
    await this.closed;
    rmSync(this.tempDirectory, { recursive: true, force: true, maxRetries: 3 });
  }
}
