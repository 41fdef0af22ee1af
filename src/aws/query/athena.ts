/** One query in a lake's workgroup. */
import { paginateGetQueryResults, type QueryExecution } from "@aws-sdk/client-athena";
import { LakeError } from "../../common/errors";
import type { RemoteLake } from "..";
import { pollUntilDefined } from "../clients/poll";
import type { RemoteObserver } from "../run/glue";

/** Athena's limit. */
const MAX_PAGE_ROWS = 1000;

export interface TextRows {
  /** A null is undefined. */
  rows: (string | undefined)[][];
  bytesScanned: number;
}

export async function runOnAthena(lake: RemoteLake, sql: string, observer: RemoteObserver): Promise<TextRows> {
  const { athena } = lake.aws;
  observer.signal.throwIfAborted();
  const { QueryExecutionId = "" } = await athena.startQueryExecution({ QueryString: sql, WorkGroup: lake.workgroup });
  const { Status, Statistics } = await waitForQuery(lake, QueryExecutionId, observer);
  if (Status?.State !== "SUCCEEDED") {
    const reason = Status?.StateChangeReason ?? Status?.AthenaError?.ErrorMessage ?? "it gave no reason.";
    const url = lake.aws.getConsoleUrl("athena", `/query-editor/history/${QueryExecutionId}`);
    const isOverLimit = /bytes scanned limit/i.test(reason);
    throw new LakeError({
      code: "query-failed",
      message: `Athena ${Status?.State === "FAILED" ? "failed" : "cancelled"} the query: ${reason}`,
      hint: `${isOverLimit ? "Select fewer columns or partitions, or raise athenaScanLimitGb. " : ""}See ${url}`,
    });
  }

  const rows: TextRows["rows"] = [];
  for await (const page of paginateGetQueryResults({ client: athena, pageSize: MAX_PAGE_ROWS }, { QueryExecutionId })) {
    observer.signal.throwIfAborted();
    for (const { Data = [] } of page.ResultSet?.Rows ?? []) rows.push(Data.map(({ VarCharValue }) => VarCharValue));
  }
  // The first row of the first page contains the column names.
  return { rows: rows.slice(1), bytesScanned: Statistics?.DataScannedInBytes ?? 0 };
}

/** Stops the query if the wait fails or is aborted, since it would continue to incur cost. */
async function waitForQuery(
  { aws }: RemoteLake,
  QueryExecutionId: string,
  { signal, logInfo }: RemoteObserver,
): Promise<QueryExecution> {
  try {
    return await pollUntilDefined(async () => {
      const { QueryExecution } = await aws.athena.getQueryExecution({ QueryExecutionId });
      const state = QueryExecution?.Status?.State;
      return state === "QUEUED" || state === "RUNNING" ? undefined : QueryExecution;
    }, signal);
  } catch (error) {
    await aws.athena.stopQueryExecution({ QueryExecutionId }).then(
      () => logInfo("The query is cancelled."),
      () => logInfo(`The query ${QueryExecutionId} keeps running on Athena.`),
    );
    throw error;
  }
}
