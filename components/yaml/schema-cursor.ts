import { readFileSync } from "node:fs";
import { getPackagePath } from "../../src/common/directories";

export interface JsonSchema {
  $ref?: string;
  description?: string;
  type?: "string" | "number" | "boolean" | "object" | "array";
  enum?: unknown[];
  anyOf?: JsonSchema[];
  items?: JsonSchema;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  additionalProperties?: JsonSchema | false;
  definitions?: Record<string, JsonSchema>;
}

export const SCHEMA_FILE = "lake.schema.json";

/** A position in the JSON Schema of `lake.yaml`. It decides what a plain `no` or `010` means there. */
export class SchemaCursor {
  readonly #choices: JsonSchema[];

  private constructor(
    private readonly root: JsonSchema,
    schemas: (JsonSchema | false | undefined)[],
  ) {
    const flatten = (schema?: JsonSchema | false): JsonSchema[] => {
      if (!schema) return [];
      if (schema.$ref) return flatten(root.definitions?.[schema.$ref.replace("#/definitions/", "")]);
      return schema.anyOf?.flatMap(flatten) ?? [schema];
    };
    this.#choices = schemas.flatMap(flatten);
  }

  static load(): SchemaCursor {
    const root = JSON.parse(readFileSync(getPackagePath(SCHEMA_FILE), "utf8")) as JsonSchema;
    return new SchemaCursor(root, [root]);
  }

  /** Empty under a key that does not exist. */
  get types(): Set<JsonSchema["type"]> {
    return new Set(this.#choices.map(({ type }) => type));
  }

  getItem(): SchemaCursor {
    return this.#descend(({ items }) => items);
  }

  getProperty(key: string): SchemaCursor {
    return this.#descend(({ properties = {}, additionalProperties }) =>
      Object.hasOwn(properties, key) ? properties[key] : additionalProperties,
    );
  }

  #descend(getChild: (schema: JsonSchema) => JsonSchema | false | undefined): SchemaCursor {
    return new SchemaCursor(this.root, this.#choices.map(getChild));
  }
}
