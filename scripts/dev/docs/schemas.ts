import { writeFileSync } from "node:fs";
import { SCHEMA_FILE } from "../../../components/yaml/schema-cursor";
import { getPackagePath } from "../../../src/common/directories";
import { PLUGIN_SCHEMA_FILE } from "../../../plugin/provider";
import { buildLakeSchema } from "./lake-schema";
import { buildPluginSchema } from "./plugin-schema";

/** The schemas that the package ships, and what derives each from the source. */
export const SCHEMAS = { [SCHEMA_FILE]: buildLakeSchema, [PLUGIN_SCHEMA_FILE]: buildPluginSchema };

export function writeSchemas(): void {
  for (const [file, derive] of Object.entries(SCHEMAS))
    writeFileSync(getPackagePath(file), `${JSON.stringify(derive(), null, 2)}\n`);
}
