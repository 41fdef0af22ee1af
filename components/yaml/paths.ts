import { isAbsolute, join } from "node:path";
import { deepMerge, getEntries, getValue, isMapping } from "./tree";

/** The arguments that name a local file or directory. */
const PATH_ARGUMENTS = [
  "discover.*.directory",
  "datasets.*.path",
  "sources.*.directory",
  "existing.*.tables.*.sample",
  "jobs.*.script",
  "jobs.*.pythonFiles.*",
  "jobs.*.tables.*.sqlFile",
];

/** Makes the paths in the `data` of a file in `directory` relative to the Pulumi project, as components expect. */
export function resolvePaths(directory: string, data: unknown): unknown {
  if (directory === ".") return data;
  const resolveMatches = (value: unknown, [segment, ...rest]: string[]): unknown => {
    if (segment === undefined) return typeof value === "string" && !isAbsolute(value) ? join(directory, value) : value;
    if (Array.isArray(value)) return segment === "*" ? value.map((item) => resolveMatches(item, rest)) : value;
    if (!isMapping(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, child]) => [
        key,
        ["*", key].includes(segment) ? resolveMatches(child, rest) : child,
      ]),
    );
  };
  const defaults = getEntries(getValue(data, ["sources"])).map(([name]) => [name, { directory: "data" }]);
  const withDefaults = deepMerge({ sources: Object.fromEntries(defaults) }, data);
  return PATH_ARGUMENTS.reduce((result, pattern) => resolveMatches(result, pattern.split(".")), withDefaults);
}
