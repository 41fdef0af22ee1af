/** The Glue versions and worker types that AWS offers for Spark jobs, and what differs between them. */
import type * as pulumi from "@pulumi/pulumi";

export const GLUE_VERSIONS = ["3.0", "4.0", "5.0", "5.1", "6.0", "6.1"] as const;
export type GlueVersion = (typeof GLUE_VERSIONS)[number];

export const DEFAULT_GLUE_VERSION = "6.1";

const X86_WORKER_TYPES = ["G.1X", "G.2X", "G.4X", "G.8X", "G.12X", "G.16X", "R.1X", "R.2X", "R.4X", "R.8X"] as const;
export const WORKER_TYPES = [...X86_WORKER_TYPES, ...X86_WORKER_TYPES.map((type) => `${type}.GRAVITON` as const)];
export type WorkerType = (typeof WORKER_TYPES)[number];

export const FLEX_WORKER_TYPES: readonly WorkerType[] = ["G.1X", "G.2X"];

/** The first Glue version with each feature. */
const FIRST_VERSION = {
  largeWorkers: "4.0",
  observabilityMetrics: "4.0",
  logGroupPrefix: "5.0",
  /** Earlier versions access S3 through EMRFS. */
  s3a: "5.1",
  /** Required by SQL jobs, models and `datalake_runtime`. */
  spark4: "6.0",
  virtualEnvironmentCache: "6.0",
  graviton: "6.1",
} satisfies Record<string, GlueVersion>;

export type GlueFeature = keyof typeof FIRST_VERSION;

export function hasFeature(version: GlueVersion, feature: GlueFeature): boolean {
  return Number(version) >= Number(FIRST_VERSION[feature]);
}

/** The oldest version that a job may run on. Policies are sized before an Output resolves, so they must cover it. */
export function getOldestVersion(version: pulumi.Input<GlueVersion>, requiresSpark4: boolean): GlueVersion {
  if (typeof version === "string") return version;
  return requiresSpark4 ? FIRST_VERSION.spark4 : GLUE_VERSIONS[0];
}

export function getFirstVersion(workerType: WorkerType): GlueVersion {
  if (workerType.endsWith(".GRAVITON")) return FIRST_VERSION.graviton;
  return /^(R|G\.1[26]X)/.test(workerType) ? FIRST_VERSION.largeWorkers : GLUE_VERSIONS[0];
}
