import type { HttpSourcePlan } from "../../planner/http-sources/model";

/** Packaged beside the handler, because Lambda limits the environment to 4 KB. */
export const SOURCE_FILE = "source.json";

export interface PackagedSource {
  source: HttpSourcePlan;
  /** The prefix of each table, by logical name. */
  prefixes: Record<string, string>;
  stagingPrefix: string;
}

/** The physical names, which are unknown at the first preview. */
export interface FunctionEnvironment<Value = string> {
  DATALAKE_BUCKET: Value;
  DATALAKE_STAGING_BUCKET: Value;
  DATALAKE_KEY_ARN: Value;
  /** Absent where the API needs no credential. */
  DATALAKE_SECRET_ID?: Value;
}
