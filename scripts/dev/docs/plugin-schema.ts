/** The Pulumi package schema of the plugin, from the members and comments of `Lake` and its arguments. */
import { getPackagePath } from "../../../src/common/directories";
import { readJsonFile } from "../../../src/common/files";
import { LAKE_TOKEN } from "../../../plugin/provider";
import { type ApiItem, type Member, readPublicApi } from "./public-api";

const TABLE_TOKEN = "datalake:index:LakeTable";

export function buildPluginSchema(): object {
  const { version, description, license } = readJsonFile<Record<string, string>>(getPackagePath("package.json")) ?? {};
  const items = readPublicApi("components");
  const item = (name: string): ApiItem => items.find((one) => one.name === name) as ApiItem;
  const inputs = [...item("LakeArgs").members, ...item("LakeDeclaration").members];
  return {
    name: "datalake",
    version,
    description,
    license,
    language: { go: { respectSchemaVersion: true }, python: { respectSchemaVersion: true } },
    types: { [TABLE_TOKEN]: buildObjectSchema(item("LakeTable")) },
    resources: {
      [LAKE_TOKEN]: {
        isComponent: true,
        ...buildObjectSchema(item("Lake")),
        inputProperties: buildProperties(inputs, mapInputType),
      },
    },
  };
}

function buildObjectSchema({ description, members }: ApiItem): object {
  const fields = members.filter(({ name }) => name !== "constructor");
  const required = fields.filter(({ optional }) => !optional).map(({ name }) => name);
  return { description, type: "object", properties: buildProperties(fields, mapOutputType), required };
}

function buildProperties(members: Member[], mapType: (text: string) => object): object {
  return Object.fromEntries(members.map(({ name, type, description }) => [name, { description, ...mapType(type) }]));
}

/** Plain, since they decide which resources exist. What lies within a map may still be an Output. */
function mapInputType(text: string): object {
  if (/^(string|")/.test(text)) return { type: "string", plain: true };
  return { type: "object", additionalProperties: { $ref: "pulumi.json#/Any", plain: true }, plain: true };
}

function mapOutputType(text: string): object {
  const [, output, values] = /^(?:pulumi\.Output<(.*)>|Record<string, (.*)>)$/.exec(text) ?? [];
  if (output) return mapOutputType(output);
  if (values) return { type: "object", additionalProperties: mapOutputType(values) };
  if (text === "string") return { type: "string" };
  if (text === "LakeTable") return { $ref: `#/types/${TABLE_TOKEN}` };
  throw new Error(`The plugin's schema has no type for ${text}.`);
}
