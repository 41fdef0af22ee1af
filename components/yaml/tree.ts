/** Operations on plain nested data. */

export type Path = readonly string[];
export type Mapping = Record<string, unknown>;

/** False for an array, an Output and a resource. */
export function isMapping(value: unknown): value is Mapping {
  if (typeof value !== "object" || value === null) return false;
  return Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null;
}

export function getEntries(value: unknown): [key: string, value: unknown][] {
  return isMapping(value) || Array.isArray(value) ? Object.entries(value) : [];
}

export function getValue(data: unknown, path: Path): unknown {
  return path.reduce((value, key) => getEntries(value).find(([own]) => own === key)?.[1], data);
}

/** Lists the paths of all descendants of `value`, breadth first, each starting with `prefix`. */
export function listPaths(value: unknown, prefix: Path = []): Path[] {
  const queue: [Path, unknown][] = [[prefix, value]];
  for (const [path, node] of queue) for (const [key, child] of getEntries(node)) queue.push([[...path, key], child]);
  return queue.slice(1).map(([path]) => path);
}

/** Mappings merge key by key, null deletes a key, and any other value of `override` replaces that of `base`. */
export function deepMerge(base: unknown, override: unknown): unknown {
  if (!isMapping(override)) return override === undefined ? base : override;
  const entries = new Map(isMapping(base) ? Object.entries(base) : []);
  for (const [key, value] of Object.entries(override)) {
    if (value === null) entries.delete(key);
    else if (value !== undefined) entries.set(key, deepMerge(entries.get(key), value));
  }
  return Object.fromEntries(entries);
}
