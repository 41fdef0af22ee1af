/** Rejects a Glue version that the job's code or worker type does not support. */
import { readFileSync } from "node:fs";
import { LakeError } from "../../src/common/errors";
import { whenResolved } from "../inputs";
import { DEFAULT_GLUE_VERSION, getFirstVersion, hasFeature } from "../job-settings/glue-versions";
import type { JobLayout } from "./layout";
import type { Script } from "./script";

const RUNTIME_IMPORT = /\b(from|import|import_module|__import__)\b.*\bdatalake_runtime\b/;
/** Group 1 is a dynamic import up to its argument. Any other match is a Python comment or string literal. */
const COMMENT_OR_STRING =
  /(\b(?:import_module|__import__)\((?:name ?= ?)?["'][\w.]+["'])|#[^\n]*|("""|'''|"|')(?:\\.|[^\\])*?\2/gs;

export function checkGlueVersion({ errorContext, settings, script }: JobLayout): void {
  const selected = { glueVersion: settings.glueVersion, workerType: settings.workerType };
  whenResolved(selected, ({ glueVersion, workerType }) => {
    const location = { code: "invalid-argument", context: [errorContext] } as const;
    if (!hasFeature(glueVersion, "spark4") && (!script || importsRuntime(script))) {
      throw new LakeError({
        ...location,
        path: ["glueVersion"],
        value: glueVersion,
        message: `${script ? "a script that imports datalake_runtime" : "SQL"} requires Glue 6.0 or 6.1, but this is "${glueVersion}".`,
        hint:
          `Remove glueVersion from the job, jobDefaults and jobOverrides to use "${DEFAULT_GLUE_VERSION}". ` +
          'Glue 6 uses ANSI mode, so test first with "datalake run", and use try_cast or try_divide where null is intended.',
      });
    }
    const firstVersion = getFirstVersion(workerType);
    if (Number(glueVersion) >= Number(firstVersion)) return;
    throw new LakeError({
      ...location,
      path: ["workerType"],
      value: workerType,
      message: `"${workerType}" requires Glue ${firstVersion} or later, but glueVersion is "${glueVersion}".`,
      hint: "Raise glueVersion, or choose another worker type.",
    });
  });
}

function importsRuntime({ plan, libraries }: Script): boolean {
  return [plan.file, ...libraries]
    .flatMap(readModules)
    .some((bytes) => RUNTIME_IMPORT.test(Buffer.from(bytes).toString().replace(COMMENT_OR_STRING, "$1")));
}

/** Returns the content of a .py file, or of each module in a .zip or .whl file. */
function readModules(file: string): Uint8Array[] {
  if (file.endsWith(".py")) return [readFileSync(file)];
  const { unzipSync } = require("fflate") as typeof import("fflate");
  return Object.values(unzipSync(readFileSync(file), { filter: ({ name }) => name.endsWith(".py") }));
}
