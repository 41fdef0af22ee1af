import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { LakeError } from "../common/errors";
import { recordPlanInput } from "../common/plan-inputs";
import { findEntry } from "./load-program";
import { LAKE_FILE, type Project } from "./stack-config";

/** The entire Pulumi program of a project that `init` creates for a lake.yaml. */
export const LAKE_FILE_PROGRAM = `// Hands lake.yaml to \`pulumi up\`. Other resources can be added here.
const { declareLake } = require("pulumi-datalake");

module.exports = declareLake("lake", { file: "lake.yaml", stackConfig: "all" }).outputs();
`;

/** What to evaluate, with `directory` as the working directory. */
export type Program =
  | { kind: "module"; directory: string; entry: string }
  | { kind: "lake-file"; directory: string; stackConfig: "all" | "known" };

export function findProgram({ directory, main, runtime }: Project): Program {
  const entry = runtime === "nodejs" ? findEntry(main) : undefined;
  if (entry) {
    recordPlanInput(entry);
    // The generated program is not loaded, so a lake.yaml project also works before `npm install`.
    return readFileSync(entry, "utf8") === LAKE_FILE_PROGRAM
      ? { kind: "lake-file", directory: dirname(entry), stackConfig: "all" }
      : { kind: "module", directory: main === entry ? dirname(entry) : main, entry };
  }
  if (existsSync(join(directory, LAKE_FILE)))
    return { kind: "lake-file", directory, stackConfig: runtime === undefined ? "all" : "known" };
  if (runtime !== "nodejs") {
    const message = `${directory} contains no lake.yaml, and a program with runtime "${runtime}" cannot be evaluated.`;
    throw new LakeError({ code: "file-not-found", message, hint: "Declare the lake in lake.yaml." });
  }
  const hint = 'Set "main" in Pulumi.yaml to the entry point of the program.';
  throw new LakeError({
    code: "file-not-found",
    message: `${main} contains no index.ts, index.js or lake.yaml.`,
    hint,
  });
}
