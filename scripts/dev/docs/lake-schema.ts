/** The JSON Schema of `lake.yaml`, from the type `LakeDeclaration` and the comments of all that it holds. */
import ts from "typescript";
import type { JsonSchema } from "../../../components/yaml/schema-cursor";
import { getPackagePath } from "../../../src/common/directories";
import { loadModule } from "./load-module";

const ENTRY = getPackagePath("components/yaml/args.ts");

/** Of other packages, only these hold types that a declaration uses. Reading the rest would take ten times as long. */
const USED_TYPES = /@pulumi\/(pulumi\/(index|output)|aws\/(glue\/(index|job|classifier)|types\/input))\.d\.ts$/;

export function buildLakeSchema(): object {
  const { checker, module } = loadModule(ENTRY, { lib: ["lib.es5.d.ts"] }, USED_TYPES);
  const root = checker.getDeclaredTypeOfSymbol(
    checker.tryGetMemberInModuleExports("LakeDeclaration", module) as ts.Symbol,
  );
  const writer = new SchemaWriter(checker);
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "lake.yaml",
    ...writer.buildObjectSchema(root, "lake.yaml"),
    definitions: Object.fromEntries([...writer.definitions].sort(([a], [b]) => (a < b ? -1 : 1))),
  };
}

class SchemaWriter {
  readonly definitions = new Map<string, JsonSchema>();

  constructor(private readonly checker: ts.TypeChecker) {}

  buildObjectSchema(type: ts.Type, path: string): JsonSchema | undefined {
    const values = type.getStringIndexType();
    if (values) return { type: "object", additionalProperties: this.buildSchema(values, path) };
    const properties: Record<string, JsonSchema> = {};
    const required: string[] = [];
    for (const property of type.getProperties()) {
      const schema = this.buildSchema(this.checker.getTypeOfSymbol(property), `${path}.${property.name}`);
      const isRequired = !(property.flags & ts.SymbolFlags.Optional);
      if (!schema && isRequired) return undefined;
      if (schema) properties[property.name] = { ...this.getDescription(property), ...schema };
      if (isRequired) required.push(property.name);
    }
    return { type: "object", properties, ...(required.length > 0 && { required }), additionalProperties: false };
  }

  /** Undefined for what only a program can give: an Output, a promise, a component or a table's handle. */
  private buildSchema(type: ts.Type, path: string): JsonSchema | undefined {
    if (type.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown))
      throw new Error(`The type of ${path} is not known. If it is from another package, add its file to USED_TYPES.`);
    if (type.flags & ts.TypeFlags.String) return { type: "string" };
    if (type.flags & ts.TypeFlags.Number) return { type: "number" };
    if (type.isUnion() || this.getLiteral(type) !== undefined)
      return this.buildUnionSchema(type.isUnion() ? type.types : [type], path);
    if (type.flags & ts.TypeFlags.Undefined || type.isClass() || type.getProperty("apply") || type.getProperty("then"))
      return undefined;
    if (this.checker.isArrayType(type))
      return { type: "array", items: this.buildSchema(type.getNumberIndexType() as ts.Type, path) };
    const schema = this.buildObjectSchema(type, path);
    if (!schema || !type.isClassOrInterface()) return schema;
    this.definitions.set(type.symbol.name, schema);
    return { $ref: `#/definitions/${type.symbol.name}` };
  }

  private buildUnionSchema(types: ts.Type[], path: string): JsonSchema | undefined {
    const literals = types.flatMap((type) => this.getLiteral(type) ?? []);
    const texts = literals.filter((value) => typeof value === "string").sort();
    const flags = literals.filter((value) => typeof value === "boolean");
    const choices: JsonSchema[] = [
      ...(texts.length > 0 ? [{ type: "string", enum: texts } as const] : []),
      ...(flags.length > 0 ? [{ type: "boolean", ...(flags.length === 1 && { enum: flags }) } as const] : []),
      ...types.flatMap((type) => (this.getLiteral(type) === undefined && this.buildSchema(type, path)) || []),
    ];
    return choices.length > 1 ? { anyOf: choices } : choices[0];
  }

  private getLiteral(type: ts.Type): string | boolean | undefined {
    if (type.isStringLiteral()) return type.value;
    return type.flags & ts.TypeFlags.BooleanLiteral ? this.checker.typeToString(type) === "true" : undefined;
  }

  /** The comments of other packages are theirs, and change with their versions. */
  private getDescription(property: ts.Symbol): JsonSchema {
    if (property.declarations?.[0]?.getSourceFile().fileName.includes("/node_modules/")) return {};
    const comment = ts.displayPartsToString(property.getDocumentationComment(this.checker));
    const fallback = ts.displayPartsToString(property.getJsDocTags().find(({ name }) => name === "default")?.text);
    const description = [comment, fallback && `Default: ${fallback}.`].filter(Boolean).join("\n\n");
    // Joins wrapped lines, but not those of a list or a table.
    return description ? { description: description.replace(/(?<!\n)\n(?![\n|]|- ) */g, " ") } : {};
  }
}
