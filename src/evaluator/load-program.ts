import { existsSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { recordPlanInput } from "../common/plan-inputs";
import { isLibraryFile } from "../common/directories";
import { canClearModuleCache, runWithOwnLoader } from "./jest-loader";

const requireModule = createRequire(__filename);

/** Finds a program's entry file as Pulumi does: `main` itself, package.json's `main`, or an index file. */
export function findEntry(main: string): string | undefined {
  const isFile = (path: string): boolean => {
    recordPlanInput(path);
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  };
  const manifestMain = isFile(main) ? undefined : readManifest(main)?.main;
  const stems = [main, ...(manifestMain ? [join(main, manifestMain)] : []), join(main, "index")];
  return stems.flatMap((stem) => [stem, `${stem}.ts`, `${stem}.js`]).find(isFile);
}

/** Runs a Pulumi program, bypassing the module cache, and returns its outputs. */
export async function runProgram(entry: string): Promise<unknown> {
  const exported = (await loadUncached(entry)) as { default?: unknown };
  const outputs = exported.default ?? exported;
  return typeof outputs === "function" ? outputs() : outputs;
}

function loadUncached(entry: string): unknown {
  if (!canClearModuleCache()) return runWithOwnLoader(entry);
  return isEsModule(entry) ? importUncached(entry) : requireUncached(entry);
}

async function importUncached(entry: string): Promise<unknown> {
  const { tsImport } = await import("tsx/esm/api");
  return tsImport(pathToFileURL(entry).href, pathToFileURL(__filename).href);
}

function requireUncached(entry: string): unknown {
  const needsCompiler = entry.endsWith("ts") && !(".ts" in requireModule.extensions);
  const unregister = needsCompiler
    ? (requireModule("tsx/cjs/api") as typeof import("tsx/cjs/api")).register()
    : undefined;
  const loadedBefore = new Set(Object.keys(requireModule.cache));
  try {
    return requireModule(entry);
  } finally {
    unregister?.();
    // The program's own modules declare resources as they load, so the next evaluation must load them again.
    for (const file of Object.keys(requireModule.cache)) {
      if (!loadedBefore.has(file) && !isLibraryFile(file)) Reflect.deleteProperty(requireModule.cache, file);
    }
  }
}

function isEsModule(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  for (let directory = dirname(file); ; directory = dirname(directory)) {
    const manifest = readManifest(directory);
    if (manifest || directory === dirname(directory)) return manifest?.type === "module";
  }
}

function readManifest(directory: string): { main?: string; type?: string } | undefined {
  const file = join(directory, "package.json");
  recordPlanInput(file);
  return existsSync(file) ? (JSON.parse(readFileSync(file, "utf8")) as object) : undefined;
}
