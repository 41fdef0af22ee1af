/** Writes the request for one run of scripts/datalake_runtime/executor/local/host.py. */
import { copyFileSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import type { JobDocument, ScriptPlan } from "../../planner/plan";
import { packagePythonPath } from "../../common/python-artifacts";
import { ensurePipModules } from "./environment";
import type { OnMessage } from "./install";
import { toPosixPath } from "./settings";

export interface SparkJob {
  lake: string;
  document: JobDocument;
  script?: ScriptPlan;
  /** The absolute directory of each zone. */
  zones: Record<string, string>;
}

export interface RunSettings {
  runDate: string;
  /** Builds a table even if its inputs are unchanged. */
  force?: boolean;
  /** Tables that may lose stored rows. */
  acceptLoss?: readonly string[];
  /** Tables that may move from Parquet to Iceberg, with their rows. */
  convert?: readonly string[];
  /** Incremental tables to rebuild in full, or `*` for all. */
  fullRefresh?: readonly string[];
}

interface RequestContext {
  tempDirectory: string;
  python: string;
  onMessage: OnMessage;
}

/** Returns the path of the request. */
export async function writeRequest(jobs: SparkJob[], settings: RunSettings, context: RequestContext): Promise<string> {
  const runDirectory = mkdtempSync(join(context.tempDirectory, "run-"));
  const request = [];
  for (const [index, job] of jobs.entries()) {
    const directory = join(runDirectory, `job-${index}`);
    mkdirSync(directory);
    const plan = join(directory, "plan.json");
    writeFileSync(plan, JSON.stringify(job.document));
    const zones = Object.fromEntries(Object.entries(job.zones).map(([zone, path]) => [zone, toPosixPath(path)]));
    const values = {
      ...job.script?.arguments,
      JOB_NAME: job.document.job,
      "datalake-plan": toPosixPath(plan),
      "datalake-zones": JSON.stringify(zones),
      "datalake-databases": "{}",
      ...buildRunArguments(settings),
    };
    request.push({
      lake: job.lake,
      document: job.document,
      zones,
      arguments: Object.entries(values).flatMap(([name, value]) => [`--${name}`, value]),
      script: job.script
        ? { file: job.script.file, pythonPath: await buildPythonPath(job.script, directory, context) }
        : null,
    });
  }
  const path = join(runDirectory, "request.json");
  writeFileSync(path, JSON.stringify(request));
  return path;
}

/** The arguments that scripts/datalake_runtime/executor/options.py reads. Glue rejects an empty value. */
export function buildRunArguments({
  runDate,
  force,
  acceptLoss,
  convert,
  fullRefresh,
}: RunSettings): Record<string, string> {
  const values = {
    "datalake-run-date": runDate,
    "datalake-force": force ? "true" : "",
    "datalake-accept-loss": acceptLoss?.join() ?? "",
    "datalake-convert": convert?.join() ?? "",
    "datalake-full-refresh": fullRefresh?.join() ?? "",
  };
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== ""));
}

/** As on Glue, a script can import only the files that its job lists, not the others in its directory. */
async function buildPythonPath(
  script: ScriptPlan,
  directory: string,
  { python, onMessage }: RequestContext,
): Promise<string[]> {
  const path = [directory];
  for (const file of script.pythonFiles.map(packagePythonPath)) {
    if (file.endsWith(".py")) copyFileSync(file, join(directory, basename(file)));
    else path.push(file);
  }
  if (script.pipModules.length > 0) path.push(await ensurePipModules(python, script.pipModules, onMessage));
  return path;
}
