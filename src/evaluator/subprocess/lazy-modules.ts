/**
 * Pulumi loads its function serializer, which loads the TypeScript compiler and most of npm, and its Automation API.
 * That takes a third of a short evaluation, and few programs use either, so proxies load them at first use.
 */
type Exports = Record<string | symbol, unknown>;

let isAutomationLoaded = false;

export function deferPulumiModules(): void {
  for (const name of ["codePaths", "serializeClosure"]) {
    // These export only functions, which Pulumi reads as it loads.
    deferModule(
      `@pulumi/pulumi/runtime/closure/${name}`,
      (load, key) =>
        (...args: unknown[]) =>
          Reflect.apply(load()[key] as () => unknown, undefined, args),
    );
  }
  deferModule("@pulumi/pulumi/automation", (load, key) => {
    if (key === "__esModule") return true;
    isAutomationLoaded = true;
    return load()[key];
  });
}

/** The Automation API runs the Pulumi CLI, so its results are not among the inputs that can be tracked. */
export function hasUsedAutomationApi(): boolean {
  return isAutomationLoaded;
}

function deferModule(name: string, getExport: (load: () => Exports, key: string | symbol) => unknown): void {
  const file = resolveOptionalModule(name);
  if (!file) return;
  const load = (): Exports => {
    if (require.cache[file] === placeholder) Reflect.deleteProperty(require.cache, file);
    return require(file) as Exports;
  };
  const exports = new Proxy({}, { get: (_, key) => getExport(load, key) });
  const placeholder = { id: file, filename: file, loaded: true, exports } as NodeJS.Module;
  require.cache[file] ??= placeholder;
}

/** These paths are not part of Pulumi's public API, so a later release may lack them. */
function resolveOptionalModule(name: string): string | undefined {
  try {
    return require.resolve(name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "MODULE_NOT_FOUND") return undefined;
    throw error;
  }
}
