/** Jest has its own module registry, from which no module can be deleted, so a second evaluation would not run the program again. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { isLibraryFile } from "../common/directories";

const requireModule = createRequire(__filename);
const SCRIPT = /\.[cm]?[jt]s$/;

export function canClearModuleCache(): boolean {
  const probe = `${__filename}?probe`;
  Reflect.set(requireModule.cache, probe, {});
  return probe in requireModule.cache && Reflect.deleteProperty(requireModule.cache, probe);
}

/** Runs the program's own files as CommonJS, and delegates each library to the test runner. Returns the entry's exports. */
export function runWithOwnLoader(entry: string): unknown {
  const { transformSync } = requireModule("esbuild") as typeof import("esbuild");
  const modules = new Map<string, { exports: unknown }>();

  const runModule = (file: string): unknown => {
    const cached = modules.get(file);
    if (cached) return cached.exports;
    const module = { exports: {} };
    modules.set(file, module);
    const { code } = transformSync(readFileSync(file, "utf8"), {
      loader: file.endsWith("ts") ? "ts" : "js",
      format: "cjs",
      sourcefile: file,
      define: { "import.meta.url": JSON.stringify(pathToFileURL(file).href) },
    });
    const runnerRequire = createRequire(file);
    const programRequire = (name: string): unknown => {
      const resolved = resolveScript(runnerRequire, name);
      return SCRIPT.test(resolved) && name.startsWith(".") && !isLibraryFile(resolved)
        ? runModule(resolved)
        : runnerRequire(name);
    };
    // Unlike `vm`, this compiles in the test's own realm, where the runner keeps its globals.
    const body = new Function("exports", "require", "module", "__filename", "__dirname", code);
    body(module.exports, Object.assign(programRequire, runnerRequire), module, file, dirname(file));
    return module.exports;
  };
  return runModule(entry);
}

/** TypeScript's ES modules name a `.ts` file as `.js`. */
function resolveScript(from: NodeJS.Require, name: string): string {
  try {
    return from.resolve(name);
  } catch (error) {
    if (!name.endsWith("js")) throw error;
    return from.resolve(name.replace(/js$/, "ts"));
  }
}
