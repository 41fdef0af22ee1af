import { mkdtempDisposableSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { RemoteLake } from "..";
import { withDatabase } from "../../duckdb/connection";
import type { Rows } from "../../duckdb/json-values";
import { runQuery } from "../../executor/query";
import { S3Lake } from "../storage/s3-lake";

/** Rows that failed a check are not in the Glue catalog, so they are downloaded and queried on DuckDB. */
export async function queryFailedRows(deployment: RemoteLake, sql: string): Promise<Rows> {
  const lake = new S3Lake(deployment);
  using cleanup = new DisposableStack();
  cleanup.use(lake.fileIO);
  const spillDirectory = cleanup.use(mkdtempDisposableSync(join(tmpdir(), "datalake-spill-")));
  return await withDatabase(spillDirectory.path, (database) => runQuery(database, [lake], sql));
}
