import * as pulumi from "@pulumi/pulumi";
import { z } from "zod";
import { throwDiagnostics } from "../src/common/errors";
import { validate, withHint } from "../src/common/validate";
import { lakeConsistencyCheck, type DataLakeArgs, lakeShape } from "./lake/args";
import { isSecretConfig } from "./secrets";
import { scheduleSchema } from "../src/planner/schedule";

/** A synchronous validator from any library that follows Standard Schema, such as Valibot or ArkType. */
export interface ConfigSchema<T = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => unknown;
    readonly types?: { readonly output: T } | undefined;
  };
}

/** The program's own config keys. `true` marks one that it reads by itself, such as a secret. */
export type OwnConfigKeys = Record<string, ConfigSchema | true>;

export interface StackConfig<Keys extends OwnConfigKeys> {
  /** The arguments of a `DataLake`: each is a config key of the same name. */
  lake: DataLakeArgs;
  /** The key `schedule`, for a `Pipeline`. Undefined where it is absent or empty. */
  schedule?: string;
  /** The value of each of the program's own keys that has a schema. */
  own: { [Key in keyof Keys]: Keys[Key] extends ConfigSchema<infer T> ? T : undefined };
}

/** @internal */
export const SECRET_SETTING = {
  message: "this is a secret, and its value would be shown in AWS.",
  hint: "Set it with --plaintext.",
};

/** @internal */
export const getStackConfigContext = (): string => `The config of stack "${pulumi.getStack()}"`;

interface StandardResult {
  value?: unknown;
  issues?: { message: string; path?: (PropertyKey | { key: PropertyKey })[] }[];
}

/** Reads the project's config for the current stack. It reports all errors together, and rejects unknown keys. */
export function readStackConfig<Keys extends OwnConfigKeys = Record<never, never>>(
  ownKeys = {} as Keys,
): StackConfig<Keys> {
  const library = { ...lakeShape, schedule: z.preprocess((text) => text || undefined, scheduleSchema.optional()) };
  const reservedKeys = Object.keys(ownKeys).filter((key) => Object.hasOwn(library, key));
  throwDiagnostics(
    reservedKeys.map((key) => ({
      code: "duplicate-name",
      value: key,
      message: `the lake already has a key "${key}".`,
      hint: "Rename yours.",
    })),
    "readStackConfig",
  );

  const own = Object.fromEntries(Object.entries(ownKeys).map(([key, schema]) => [key, toZodSchema(schema)]));
  const shape: Record<string, z.ZodType> = { ...library, ...own };
  const values: Record<string, unknown> = {};
  for (const [key, text, isSecret] of listProjectConfig()) {
    if (ownKeys[key] === true) continue;
    const schema = Object.hasOwn(shape, key) ? shape[key] : undefined;
    if (schema && isSecret) {
      shape[key] = z.custom(() => false, withHint(SECRET_SETTING.message, SECRET_SETTING.hint));
      values[key] = "";
    } else values[key] = decodeConfigValue(text, schema);
  }
  const schema = z.strictObject(shape as typeof library).check(lakeConsistencyCheck);
  const { schedule, ...rest } = validate(getStackConfigContext(), schema, values);
  const pick = (isOwn: boolean): object =>
    Object.fromEntries(Object.entries(rest).filter(([key]) => Object.hasOwn(own, key) === isOwn));
  return { lake: pick(false), schedule, own: pick(true) as StackConfig<Keys>["own"] };
}

/** @internal */
export function listProjectConfig(): [key: string, text: string, isSecret: boolean][] {
  const namespace = `${pulumi.getProject()}:`;
  return Object.entries(pulumi.runtime.allConfig())
    .filter(([key]) => key.startsWith(namespace))
    .map(([key, text]) => [key.slice(namespace.length), text, isSecretConfig(key)]);
}

/** Pulumi passes every value as a string, so `schema` decides whether `2024` is a number or a string. */
export function decodeConfigValue(text: string, schema?: z.ZodType): unknown {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    if (error instanceof SyntaxError) return text;
    throw error;
  }
  return schema?.safeParse(text).success && !schema.safeParse(json).success ? text : json;
}

function toZodSchema(schema: ConfigSchema | true): z.ZodType {
  if (schema === true) return z.undefined().optional();
  if (schema instanceof z.ZodType) return schema;
  return z
    .unknown()
    .optional()
    .transform((input, context) => {
      const { value, issues = [] } = schema["~standard"].validate(input) as StandardResult;
      for (const { message, path = [] } of issues) {
        const keys = path.map((step) => (typeof step === "object" ? step.key : step));
        context.addIssue({ code: "custom", message, path: keys });
      }
      return value;
    });
}
