/** The inputs of a build, and their comparison with those that the manifest records. */
import { isDeepStrictEqual } from "node:util";
import { type StepPlan, type TablePlan, getSignature } from "../plan";
import { computeDigest } from "../../common/digest";
import {
  findModifiedPartitions,
  computeListingDigest,
  type ListedFile,
  type TableState,
  type StoredFile,
} from "./manifest";
import { accumulatesRows, buildTableSpec } from "./table-spec";

export type Provenance = Pick<TableState, "runDate" | "engine" | "shape" | "definition" | "sources" | "audit">;

/** A change of this makes the next run recompute every table, except for the stored partitions of an incremental one. */
const SQL_SEMANTICS = "Spark 4.1, ANSI";

/** Returns the version that downstream tables record for a dataset. */
export function computeDatasetVersion(table: TablePlan, files: readonly ListedFile[]): string {
  return computeDigest([getSignature(table) ?? "", computeListingDigest(files)]);
}

/** `versions` has the version of each source and check source of `step`. */
export function buildProvenance(
  table: TablePlan,
  step: StepPlan,
  versions: Record<string, string>,
  run: Pick<TableState, "runDate" | "engine">,
): Provenance {
  const checks = step.checks.map(({ name, severity }) => `${severity} ${name}`);
  return {
    ...run,
    shape: buildTableSpec(table, step),
    definition: step.definition,
    sources: Object.fromEntries(step.sources.map((name) => [name, versions[name] ?? ""])),
    audit: computeDigest([
      SQL_SEMANTICS,
      step.audit.sql,
      ...checks,
      ...step.checkSources.map((name) => versions[name] ?? ""),
    ]),
  };
}

/** Returns true if a build would change nothing. A new run date or engine rebuilds all but incremental tables. */
export function isUpToDate(
  step: StepPlan,
  current: Provenance,
  manifest: TableState,
  files: readonly StoredFile[],
): boolean {
  if (step.kind === "script" || step.volatile || step.volatileChecks) return false;
  const compared = ["shape", "definition", "sources", "audit", ...(step.incremental ? [] : ["runDate", "engine"])];
  return (
    (compared as (keyof Provenance)[]).every((name) => isDeepStrictEqual(current[name], manifest[name])) &&
    findModifiedPartitions(manifest, files).length === 0
  );
}

/** `previousVersion` is the version of the rows that the build started from. */
export function computeFingerprint(
  step: StepPlan,
  current: Provenance,
  previousVersion: string,
  committedAt: string,
): string {
  return computeDigest([
    current.definition,
    ...step.sources.map((name) => current.sources[name] ?? ""),
    step.usesRunDate ? current.runDate : "",
    accumulatesRows(current.shape) ? previousVersion : "",
    step.volatile || step.kind === "script" ? committedAt : "",
  ]);
}
