/** Runs jobs on local PySpark, with the same runtime package as on Glue. */
import { requireEsm } from "../../common/require-esm";
import type { RunObserver, TableResult } from "../results";
import { ensureSparkEnvironment } from "./environment";
import { SparkHost } from "./host";
import { fetchJar, ICEBERG_RUNTIME } from "./jars";
import { writeRequest, type RunSettings, type SparkJob } from "./request";
import { isIceberg } from "../../planner/plan";

const { default: pLimit } = requireEsm<typeof import("p-limit")>("p-limit");

const runExclusive = pLimit(1);
let host: SparkHost | undefined;
let retainCount = 0;

/** One JVM runs all `jobs`, in order. A failed table blocks the tables that read it, and the others continue. */
export async function runOnSpark(
  jobs: SparkJob[],
  { observer, ...settings }: RunSettings & { observer: RunObserver },
): Promise<TableResult[]> {
  if (jobs.length === 0) return [];
  const onMessage = (text: string): void => observer.message(text);
  const python = await ensureSparkEnvironment("run", onMessage);
  const jars = jobs.some(usesIceberg) ? [await fetchJar(python, ICEBERG_RUNTIME, onMessage)] : [];
  return runExclusive(async () => {
    if (jars.some((jar) => !host?.jars.includes(jar))) await stopHost();
    host ??= new SparkHost(python, jars);
    try {
      const requestPath = await writeRequest(jobs, settings, { tempDirectory: host.tempDirectory, python, onMessage });
      return await host.run(requestPath, observer);
    } catch (error) {
      await stopHost();
      throw error;
    } finally {
      if (retainCount === 0) await stopHost();
    }
  });
}

/** Makes subsequent runs share one JVM, until the returned function is called. */
export function retainSparkHost(): () => Promise<void> {
  retainCount++;
  return () => runExclusive(async () => (--retainCount === 0 ? stopHost() : undefined));
}

function usesIceberg({ document }: SparkJob): boolean {
  return Object.values(document.tables).some(isIceberg);
}

async function stopHost(): Promise<void> {
  await host?.stop();
  host = undefined;
}
