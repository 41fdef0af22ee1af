/** A stateless Lambda handler that runs every hour, and publishes an alert for each late table. */
import { paginateListObjectsV2, S3Client } from "@aws-sdk/client-s3";
import { PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import { readFileSync } from "node:fs";
import { join } from "node:path";

export interface MonitoredTable {
  table: string;
  hours: number;
  zone: string;
  /** Each new file or commit writes an object with this key prefix. */
  prefix: string;
}

export interface MonitoredLake {
  id: string;
  topicArn: string;
  /** By zone. */
  buckets: Record<string, string>;
}

const HOUR_MS = 3_600_000;
const REMINDER_INTERVAL_HOURS = 24;
/** Directory markers, and files that Athena and jobs ignore, such as `_SUCCESS`. */
const NON_DATA_KEY = /(^|\/)[_.]|(\/|_\$folder\$)$/;

/** `time` is when the schedule fired. Rounding it down to the hour makes the result independent of invocation delay. */
export async function handler({ time }: { time: string }): Promise<void> {
  const lake = JSON.parse(String(process.env.DATALAKE_LAKE)) as MonitoredLake;
  const tables = JSON.parse(readFileSync(join(__dirname, "tables.json"), "utf8")) as MonitoredTable[];
  const now = Math.floor(Date.parse(time) / HOUR_MS) * HOUR_MS;
  const s3 = new S3Client();
  const check = async ({ table, hours, zone, prefix }: MonitoredTable): Promise<void> => {
    const deadline = now - hours * HOUR_MS;
    const latest = await findLatestWrite(s3, String(lake.buckets[zone]), prefix, deadline);
    if (latest >= deadline || Math.ceil((deadline - latest) / HOUR_MS) % REMINDER_INTERVAL_HOURS !== 1) return;
    const since = latest ? `It last got data at ${new Date(latest).toISOString()}` : "It has no data yet";
    const Message =
      `${table} of the lake ${lake.id} is late. ${since}, and should get some every ${hours} hours. ` +
      "Check the system that writes its files, or the job that builds it and that job's sources.";
    const Subject = `Late data: ${table}`.slice(0, 99);
    await new SNSClient().send(new PublishCommand({ TopicArn: lake.topicArn, Subject, Message }));
  };
  // One table that cannot be listed must not hide another that is late.
  const failed = (await Promise.allSettled(tables.map(check))).find((result) => result.status === "rejected");
  if (failed) throw failed.reason;
}

/**
 * Returns the newest modification time, or 0 if there is no file. Stops listing once it finds one at or after `stopAt`.
 */
async function findLatestWrite(client: S3Client, Bucket: string, Prefix: string, stopAt: number): Promise<number> {
  let latest = 0;
  for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
    for (const { Key = "", LastModified, Size } of Contents) {
      if (Size && !NON_DATA_KEY.test(Key.slice(Prefix.length))) latest = Math.max(latest, Number(LastModified));
    }
    if (latest >= stopAt) break;
  }
  return latest;
}
