import { runInThisContext } from "node:vm";

/** Jest replaces `require`, `node:module` and `process` in its sandbox. The main context has the originals. */
export const mainProcess = runInThisContext("process") as NodeJS.Process;

/**
 * Loads a dependency that is published only as an ES module, which Node's `require` accepts and Jest's rejects.
 * A bundler cannot follow this call, so code that is bundled for Lambda must not use it.
 */
export function requireEsm<Exports>(name: string): Exports {
  return mainProcess.getBuiltinModule("node:module").createRequire(__filename)(name) as Exports;
}
