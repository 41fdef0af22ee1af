import type { provider } from "@pulumi/pulumi";
import { readFileSync } from "node:fs";
import { Lake } from "../components/yaml/lake";
import { isMapping, listPaths, getValue } from "../components/yaml/tree";
import { getPackagePath } from "../src/common/directories";
import { LakeError, throwDiagnostics } from "../src/common/errors";

export const LAKE_TOKEN = "datalake:index:Lake";
export const PLUGIN_SCHEMA_FILE = "plugin/schema.json";

interface PackageSchema {
  version: string;
  resources: Record<typeof LAKE_TOKEN, { properties: Record<keyof Lake, unknown> }>;
}

export function createLakeProvider(): provider.Provider {
  const schema = readFileSync(getPackagePath(PLUGIN_SCHEMA_FILE), "utf8");
  const { version, resources } = JSON.parse(schema) as PackageSchema;
  const outputs = Object.keys(resources[LAKE_TOKEN].properties) as (keyof Lake)[];
  return {
    version,
    schema,
    async construct(name, type, inputs, options) {
      if (type !== LAKE_TOKEN)
        throw new LakeError({
          code: "unknown-name",
          message: `This plugin has no resource type ${type}.`,
          hint: `Use ${LAKE_TOKEN}.`,
        });
      rejectColumnMaps(`Lake "${name}"`, inputs);
      const lake = new Lake(name, inputs, options);
      return { urn: lake.urn, state: Object.fromEntries(outputs.map((key) => [key, lake[key]])) };
    },
  };
}

/** The paths of a table's `columns` argument, with a newline between keys. */
const COLUMNS = /^(datasets\n.*|discover\n.*\ndefaults|\w+\n.*\n(tables|writes)\n.*)\ncolumns$/;

/** The engine sorts the keys of every map that it transmits, and columns may be matched to a file's by position. */
function rejectColumnMaps(context: string, inputs: object): void {
  const sorted = listPaths(inputs).filter((path) => {
    const columns = COLUMNS.test(path.join("\n")) && getValue(inputs, path);
    return isMapping(columns) && Object.keys(columns).length > 1;
  });
  const message = "Pulumi does not keep the order of a map.";
  const hint = "Write a list of { name, type }, or use a lake.yaml.";
  throwDiagnostics(
    sorted.map((path) => ({ code: "invalid-argument", path, message, hint })),
    context,
  );
}
