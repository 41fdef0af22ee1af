/** The documented view of a plan. The planner's own types have more members, which may change in any release. */

/** What a `DataLake` declares. It is frozen. */
export interface LakePlan {
  /** The version of the plan's format. */
  version: number;
  /** The name of the `DataLake`. */
  name: string;
  /** The names of its zones. */
  zones: string[];
  /** Every dataset and built table, by logical name. */
  tables: Record<string, PlannedTable>;
  /** The tables over files, each with the row count of its local files, if it has any. */
  datasets: { table: string; rowCount?: number }[];
  /** The web APIs that fill some of the datasets. Absent if there are none. */
  sources?: { name: string; baseUrl: string; tables: { table: string; path: string }[] }[];
  /** The jobs and models, in an order in which they can run. */
  jobs: PlannedJob[];
  /** The Athena views. */
  views: (PlannedQuery & { columns: PlannedColumn[] })[];
  /** The named queries. */
  queries: PlannedQuery[];
  /** The tables of each `DimensionalModel`, and their many-to-one relationships. */
  stars: PlannedStar[];
}

export interface PlannedColumn {
  /** The column's name. */
  name: string;
  /** As Glue spells it, such as `decimal(18,2)`. */
  type: string;
  /** Its comment in the catalog. */
  comment?: string;
}

export interface PlannedTable {
  /** The logical name, `database.table`. */
  name: string;
  /** Its description in the catalog. */
  description?: string;
  /** In the order of `select *`, so partition columns come last. */
  columns: PlannedColumn[];
  /** The names of the partition columns. */
  partitionBy: string[];
  /** The zone, and the prefix in it. */
  location: { zone: string; path: string };
  /** The format of its files. */
  format: { kind: "parquet" | "csv" | "json" };
  /** Absent for a dataset. */
  tableFormat?: "parquet" | "iceberg";
}

export interface PlannedJob {
  /** The name of the `GlueSparkJob` or `DimensionalModel`. */
  name: string;
  /** The tables that it reads from datasets and other jobs. */
  reads: string[];
  /** One step for each table that it builds, in an order in which they can run. */
  steps: PlannedStep[];
}

export interface PlannedStep {
  /** The logical name of the table that it builds. */
  table: string;
  /** Spark SQL over logical names. Absent if a script computes the rows. */
  query?: { sql: string };
  /** The tables that `query` reads. */
  sources: string[];
  /** The write mode. */
  mode: "replace" | "replacePartitions" | "append" | "merge";
  /** The declared checks, and those that a model or a merge adds. */
  checks: { name: string; severity: "error" | "warning" | "note" }[];
}

export interface PlannedQuery {
  /** The name of the view or named query. */
  name: string;
  /** Its description in the catalog or in Athena. */
  description?: string;
  /** Spark SQL over logical names. */
  sql: string;
  /** The tables and views that it reads. */
  reads: string[];
}

export interface PlannedStar {
  /** The name of the `DimensionalModel`. */
  name: string;
  /** Its tables. */
  entities: { table: string; role: "dimension" | "fact" | "bridge"; primaryKey: string[]; naturalKey: string[] }[];
  /** In each, `column` of the table `from` references `toColumn` of the table `to`. */
  relationships: { from: string; column: string; to: string; toColumn: string }[];
}
