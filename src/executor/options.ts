import type { RunObserver } from "./results";

/** The options of one run, on either engine. Table names include the database. */
export interface BuildOptions {
  runDate: string;
  /** Builds a table even if it is up to date. */
  force: boolean;
  /** Tables that may lose stored rows. */
  acceptLoss: string[];
  /** Parquet tables whose rows are to be copied into Iceberg. */
  convert: string[];
  /** Incremental tables to rebuild in full; `*` selects all. */
  fullRefresh: string[];
  observer: RunObserver;
}
