/** Extracts the error from the log of a failed job run. */
import type { AwsClients } from "../clients";
import { AwsError, hasErrorCode } from "../clients/errors";

const MAX_LINES = 30;
/** A script's output is unbounded, and the error comes last, so only the end is read. */
const LOG_WINDOW_MINUTES = 15;

/** How the runtime starts each entry, and how Python starts a traceback. */
const ENTRY = /^(?=\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3} [A-Z]+ |Traceback \(most recent call last\))/m;
const RUNTIME_ERROR = /^\S+ \S+ ERROR (?=\S+ (?:failed|blocked): )/;
const LAKE_ERROR = /^datalake_runtime\.errors\.LakeError: (.*)/ms;

/** Returns "" if there is none: Glue may not have sent the log yet, or the job never started. */
export async function readLoggedError(
  aws: AwsClients,
  logGroupName: string,
  runId: string,
  endedAt: string,
): Promise<string> {
  const startTime = Date.parse(endedAt) - LOG_WINDOW_MINUTES * 60_000;
  const messages: string[] = [];
  let nextToken: string | undefined;
  try {
    // A page may be empty and still not the last.
    do {
      const page = await aws.logs.filterLogEvents({ logGroupName, logStreamNamePrefix: runId, startTime, nextToken });
      for (const { message = "" } of page.events ?? []) messages.push(message.replace(/\n$/, ""));
      nextToken = page.nextToken;
    } while (nextToken);
  } catch (error) {
    if (!(error instanceof AwsError)) throw error;
    return hasErrorCode(error, /^ResourceNotFound/) ? "" : `Its log could not be read. ${error.message}`;
  }
  return extractError(messages.join("\n"));
}

function extractError(log: string): string {
  const entries = log.split(ENTRY).map((entry) => entry.trimEnd());
  const runtimeErrors = entries
    .filter((entry) => RUNTIME_ERROR.test(entry))
    .map((entry) => entry.replace(RUNTIME_ERROR, ""));
  const traceback = entries.findLast((entry) => entry.startsWith("Traceback")) ?? "";
  const lines = (runtimeErrors.join("\n") || (LAKE_ERROR.exec(traceback)?.[1] ?? traceback)).split("\n");
  return [...lines.slice(0, MAX_LINES), ...(lines.length > MAX_LINES ? ["..."] : [])].join("\n");
}
