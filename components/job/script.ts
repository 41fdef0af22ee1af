import { readFileSync, statSync } from "node:fs";
import { basename, resolve } from "node:path";
import { recordPlanInput } from "../../src/common/plan-inputs";
import { packagePythonPath } from "../../src/common/python-artifacts";
import type { SqlTable } from "../../src/planner/declarations";
import { LakeError, withErrorContext, throwDuplicateName } from "../../src/common/errors";
import type { ScriptPlan } from "../../src/planner/plan";
import { computeDigest } from "../../src/common/digest";
import { assertNoSecretText, assertNoSecretArguments } from "../secrets";
import type { Arguments } from "../job-settings/arguments";

/** A user's PySpark script, prepared for upload. */
export interface Script {
  plan: ScriptPlan;
  /** The files to upload. Directories are zipped. */
  libraries: string[];
  /** Keyed by name, without leading dashes. */
  arguments: Arguments;
  bookmarks: boolean;
}

interface ScriptArgs {
  script: string;
  pythonFiles?: string[];
  pipModules?: string[];
  arguments?: Arguments;
  bookmarks?: boolean;
}

function resolveFile(path: string): string {
  const file = resolve(path);
  recordPlanInput(file);
  if (statSync(file, { throwIfNoEntry: false })?.isFile()) return file;
  throw new LakeError({
    code: "file-not-found",
    value: path,
    message: `there is no file ${file}.`,
    hint: "Give a path relative to the Pulumi project.",
  });
}

/** The planner takes SQL as text, so each `sqlFile` is read first. */
export function withSqlText(tables: Record<string, SqlTable>): Record<string, SqlTable> {
  const entries = Object.entries(tables).map(([name, table]) =>
    withErrorContext({ kind: "table", name }, () => {
      if (table.sqlFile === undefined) return [name, table];
      if (table.sql !== undefined) {
        const message = "it has both sql and sqlFile.";
        throw new LakeError({ code: "conflicting-arguments", value: "sqlFile", message, hint: "Keep one." });
      }
      return [name, { ...table, sql: readFileSync(resolveFile(table.sqlFile), "utf8").replace(/^\uFEFF/, "") }];
    }),
  );
  return Object.fromEntries(entries);
}

export function prepareScript(errorContext: string, args: ScriptArgs): Script {
  const { pipModules = [], bookmarks = false } = args;
  assertNoSecretText("pipModules", pipModules.join(), { context: [errorContext], value: "pipModules" });
  const pythonFiles = (args.pythonFiles ?? []).map((path) => resolve(path));
  const { file, libraries } = withErrorContext(errorContext, () => ({
    file: withErrorContext({ path: ["script"] }, () => resolveFile(args.script)),
    libraries: withErrorContext({ path: ["pythonFiles"] }, () => checkLibraries(pythonFiles.map(packagePythonPath))),
  }));
  const contents = [file, ...libraries].map((path) => readFileSync(path, "base64"));
  const plan: ScriptPlan = { file, pythonFiles, pipModules, digest: computeDigest(contents), arguments: {} };
  return { plan, libraries, arguments: assertNoSecretArguments(errorContext, args.arguments), bookmarks };
}

/** Glue takes libraries as a comma-separated list, and copies them all into one directory. */
function checkLibraries(files: string[]): string[] {
  const names = new Set(["datalake_runtime.zip"]);
  for (const name of files.map((file) => basename(file))) {
    if (!/^[\w.+-]+\.(py|zip|whl)$/.test(name)) {
      throw new LakeError({
        code: "invalid-argument",
        value: name,
        message: `"${name}" must be a .py, .zip or .whl file named with letters, digits and . _ + - only.`,
        hint: "Rename it.",
      });
    }
    if (names.has(name)) throwDuplicateName(`the job already has a file named "${name}".`, { value: name });
    names.add(name);
  }
  return files;
}
