import { z } from "zod";
import type { AthenaQueriesArgs } from "../athena-queries";
import type { CrawlerArgs } from "../crawler/args";
import type { CatalogedDatasetArgs, DiscoverArgs } from "../dataset/args";
import type { DimensionalModelArgs } from "../dimensional-model";
import type { ExistingDatabaseArgs } from "../existing-database";
import type { GlueSparkJobArgs } from "../glue-spark-job";
import type { HttpSourceArgs } from "../http-source/args";
import type { DataLakeArgs } from "../lake/args";
import type { PipelineArgs } from "../pipeline";
import { withHint } from "../../src/common/validate";

/** A whole lake as data, which is what `lake.yaml` holds. Each map goes from a name to that component's arguments. */
export interface LakeDeclaration {
  /** The settings of the `DataLake`. */
  lake?: DataLakeArgs;
  /** Directories in which each `<database>/<table>/` is a dataset, as for `CatalogedDataset.discover`. */
  discover?: Record<string, Omit<DiscoverArgs, "lake">>;
  /** Single tables over files. Each is a `CatalogedDataset`. */
  datasets?: Record<string, Omit<CatalogedDatasetArgs, "lake">>;
  /** Web APIs to fetch tables from. Each is an `HttpSource`. */
  sources?: Record<string, Omit<HttpSourceArgs, "lake">>;
  /** Glue databases that are managed elsewhere. Each is an `ExistingDatabase`. */
  existing?: Record<string, Omit<ExistingDatabaseArgs, "lake">>;
  /** Tables to build with SQL or PySpark. Each is a `GlueSparkJob`. */
  jobs?: Record<string, Omit<GlueSparkJobArgs, "lake">>;
  /** Star schemas. Each is a `DimensionalModel`. */
  models?: Record<string, Omit<DimensionalModelArgs, "lake">>;
  /** Glue crawlers. Each is a `Crawler`. */
  crawlers?: Record<string, Omit<CrawlerArgs, "lake">>;
  /** Groups of views and named queries. Each is an `AthenaQueries`. */
  queries?: Record<string, Omit<AthenaQueriesArgs, "lake">>;
  /** Workflows that run the jobs. Each is a `Pipeline`. */
  pipelines?: Record<string, Omit<PipelineArgs, "lake">>;
}

export interface LakeArgs extends LakeDeclaration {
  /**
   * A `lake.yaml`, relative to the Pulumi project. The paths in it are relative to its own directory. What is declared
   * beside `file` is merged over it.
   */
  file?: string;
  /**
   * Which keys of the project's stack config override the declaration. `known` takes those that are the lake's and
   * leaves the others to the program; `all` rejects any other.
   * @default "known"
   */
  stackConfig?: "known" | "all" | "none";
}

/** @internal */
export type Section = Exclude<keyof LakeDeclaration, "lake">;

// Each component checks its own arguments.
const settings = z.record(z.string(), z.unknown());
const components = z.record(z.string().min(1), settings).optional();

/** @internal */
export const sectionsShape = {
  discover: components,
  datasets: components,
  sources: components,
  existing: components,
  jobs: components,
  models: components,
  crawlers: components,
  queries: components,
  pipelines: components,
} satisfies Record<Section, z.ZodType>;

/** @internal */
export const declarationSchema = z.strictObject({ lake: settings.optional(), ...sectionsShape });

/** @internal */
export const lakeArgsSchema = declarationSchema
  .extend({ file: z.string().min(1).optional(), stackConfig: z.enum(["known", "all", "none"]).default("known") })
  .refine(
    (args) => Object.entries(args).some(([key, value]) => key !== "stackConfig" && value !== undefined),
    withHint("it declares nothing.", 'Give it file: "lake.yaml", or the same keys as that file has.'),
  );
