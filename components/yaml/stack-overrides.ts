import * as pulumi from "@pulumi/pulumi";
import type { z } from "zod";
import type { Diagnostic } from "../../src/common/diagnostics";
import { throwDiagnostics } from "../../src/common/errors";
import { findSimilarName, suggestName } from "../../src/common/suggestions";
import { validate } from "../../src/common/validate";
import { lakeShape } from "../lake/args";
import { decodeConfigValue, listProjectConfig, SECRET_SETTING, getStackConfigContext } from "../stack-config";
import { declarationSchema, type LakeArgs, sectionsShape } from "./args";
import { deepMerge, type Mapping } from "./tree";

const SETTINGS: Record<string, z.ZodType> = lakeShape;
const KEYS = [...Object.keys(SETTINGS), ...Object.keys(sectionsShape), "schedule"];

/** Reads the stack's config as a layer over a declaration that has these pipelines. */
export function readStackOverrides(scope: LakeArgs["stackConfig"], pipelineNames: string[]): Mapping {
  const context = getStackConfigContext();
  const lake: Mapping = {};
  const sections: Mapping = {};
  const diagnostics: Diagnostic[] = [];
  let schedule: string | undefined;
  for (const [key, text, isSecret] of scope === "none" ? [] : listProjectConfig()) {
    if (!KEYS.includes(key)) {
      const [message, hint] = [`unknown key "${key}".`, suggestName(key, KEYS)];
      if (scope === "all") diagnostics.push({ code: "unknown-name", message, hint });
      else if (findSimilarName(key, KEYS)) void pulumi.log.warn(`${context}: the lake ignores the ${message} ${hint}`);
    } else if (isSecret) diagnostics.push({ code: "invalid-argument", path: [key], ...SECRET_SETTING });
    else if (key === "schedule") schedule = text;
    else if (key in SETTINGS) lake[key] = decodeConfigValue(text, SETTINGS[key]);
    else sections[key] = decodeConfigValue(text);
  }
  if (schedule && pipelineNames.length === 0 && !sections.pipelines) {
    diagnostics.push({
      code: "missing-argument",
      path: ["schedule"],
      message: "the lake has no pipeline to run.",
      hint: 'Declare one, such as "pipelines: { build: {} }".',
    });
  }
  throwDiagnostics(diagnostics, context);
  validate(context, declarationSchema, deepMerge({}, sections));
  if (schedule === undefined) return { lake, ...sections };

  // deepMerge would drop the nulls, which must still delete keys of the lower layers.
  const overrides = (sections.pipelines ?? {}) as Record<string, Mapping | null>;
  const pipelines = [...pipelineNames, ...Object.keys(overrides)].map((name) => [
    name,
    overrides[name] === null ? null : { schedule: schedule || null, ...overrides[name] },
  ]);
  return { lake, ...sections, pipelines: Object.fromEntries(pipelines) };
}
