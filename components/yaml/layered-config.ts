import { dirname } from "node:path";
import { addContext, type Diagnostic } from "../../src/common/diagnostics";
import { isLakeError, LakeError } from "../../src/common/errors";
import { findSimilarName } from "../../src/common/suggestions";
import { validate } from "../../src/common/validate";
import { DECLARATION_ORDER_HINT } from "../../src/planner/registry";
import { withErrorMapper } from "../error-mapping";
import { getStackConfigContext } from "../stack-config";
import { declarationSchema, type LakeArgs, lakeArgsSchema, type LakeDeclaration } from "./args";
import { LakeFile } from "./lake-file";
import { resolvePaths } from "./paths";
import { findTarget, isInSql } from "./source-map";
import { readStackOverrides } from "./stack-overrides";
import { deepMerge, getEntries, getValue, isMapping, type Path } from "./tree";

/** A lake's declaration, merged from three layers: its file, the other arguments, and the stack's config. */
export class LayeredConfig {
  readonly declaration: LakeDeclaration = {};
  readonly #file?: LakeFile;
  readonly #fileLayer: unknown;
  readonly #argsLayer: unknown;
  readonly #stackLayer: unknown;

  constructor(
    private readonly errorContext: string,
    args: LakeArgs,
  ) {
    const { file, stackConfig, ...argsLayer } = validate(errorContext, lakeArgsSchema, args);
    if (file !== undefined) {
      this.#file = new LakeFile(file);
      this.declaration = this.#fileLayer = resolvePaths(dirname(file), this.#file.data) as LakeDeclaration;
      this.withSourceLocations([], () => validate("", declarationSchema, this.#fileLayer));
    }
    this.#argsLayer = argsLayer;
    const base = deepMerge(this.#fileLayer, argsLayer);
    const pipelineNames = getEntries(getValue(base, ["pipelines"])).map(([name]) => name);
    this.#stackLayer = readStackOverrides(stackConfig, pipelineNames);
    this.declaration = deepMerge(base, this.#stackLayer) as LakeDeclaration;
  }

  /** Runs `action`, which declares the component at `path`. Its errors, deferred ones too, say where it was written. */
  withSourceLocations<T>(path: Path, action: () => T): T {
    return withErrorMapper(
      (error) =>
        isLakeError(error) ? new LakeError(error.diagnostics.map((each) => this.#locate(each, path))) : error,
      action,
    );
  }

  #locate(original: Diagnostic, componentPath: Path): Diagnostic {
    const { path, offset, sqlFileSpan } = findTarget(original, this.declaration, componentPath);
    const { code, span, hint } = original;
    const diagnostic = {
      ...original,
      // A position in a file replaces the position in the SQL text.
      span: span && isInSql(span) ? { excerpt: span.excerpt } : span,
      // The order of declarations matters only in a program.
      hint:
        (code === "missing-argument" && this.#suggestOverriddenName(path)) ||
        hint?.replace(DECLARATION_ORDER_HINT, "").trim(),
    };
    const origin = sqlFileSpan ?? this.#findOverridingLayer(path) ?? this.#file?.getSpan(path, offset);
    return typeof origin === "object" ? { ...diagnostic, origin } : addContext(origin ?? this.errorContext, diagnostic);
  }

  /** A misspelt name in the stack's config declares a new, incomplete entry instead of overriding an existing one. */
  #suggestOverriddenName(path: Path): string | undefined {
    const base = deepMerge(this.#fileLayer, this.#argsLayer);
    const index = path.findIndex((_, end) => getValue(base, path.slice(0, end + 1)) === undefined);
    const name = path[index];
    if (name === undefined) return undefined;
    const siblings = getEntries(getValue(base, path.slice(0, index))).map(([key]) => key);
    const similar = findSimilarName(name, siblings);
    return similar && `Only the config declares "${name}". Did you mean "${similar}"?`;
  }

  /** Returns the error context of the layer that sets the value at `path`, unless that is the file. */
  #findOverridingLayer(path: Path): string | undefined {
    const isSetIn = (layer: unknown): boolean => {
      const value = getValue(layer, path);
      return value !== undefined && (!isMapping(value) || getValue(this.#fileLayer, path) === undefined);
    };
    if (isSetIn(this.#argsLayer) && (isMapping(getValue(this.#argsLayer, path)) || !isSetIn(this.#stackLayer))) {
      return this.errorContext;
    }
    return isSetIn(this.#stackLayer) && path.length > 1 ? getStackConfigContext() : undefined;
  }
}
