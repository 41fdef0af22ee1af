/** The clients of one account and region. Each is loaded on first use, to keep start-up fast. */
import type { Athena } from "@aws-sdk/client-athena";
import type { CloudWatchLogs } from "@aws-sdk/client-cloudwatch-logs";
import type { Glue } from "@aws-sdk/client-glue";
import type { S3 } from "@aws-sdk/client-s3";
import { STS, type STSClientConfig } from "@aws-sdk/client-sts";
import { isLakeError, LakeError } from "../../common/errors";
import type { Account } from "../../planner/deployment";
import { isRequestError, toAwsError } from "./errors";

type Client = { middlewareStack: unknown };
type ClientSettings = Pick<STSClientConfig, "region" | "profile" | "maxAttempts" | "requestHandler" | "credentials">;

/** With the SDK's backoff, about half a minute of throttling. */
const MAX_ATTEMPTS = 7;
const TIMEOUTS = { connectionTimeout: 10_000, socketTimeout: 60_000 };

/** The operations whose IAM action has another name. */
const IAM_ACTIONS: Record<string, string> = {
  ListObjectsV2: "ListBucket",
  CopyObject: "PutObject",
  DeleteObjects: "DeleteObject",
};

const CONSOLE_HOSTS: Record<string, string> = {
  "aws-cn": "console.amazonaws.cn",
  "aws-us-gov": "console.amazonaws-us-gov.com",
};

export class AwsClients {
  readonly #sts: STS;
  readonly #settings: ClientSettings;
  readonly #clients = new Map<string, Client>();

  /** `profile` is the stack's. It applies only if the environment specifies no credentials. */
  constructor(
    readonly account: Account,
    profile?: string,
  ) {
    const { AWS_PROFILE, AWS_ACCESS_KEY_ID, AWS_MAX_ATTEMPTS } = process.env;
    const settings = {
      region: account.region,
      profile: AWS_PROFILE || AWS_ACCESS_KEY_ID ? undefined : profile,
      maxAttempts: AWS_MAX_ATTEMPTS ? undefined : MAX_ATTEMPTS,
      requestHandler: TIMEOUTS,
    };
    this.#sts = withErrorTranslation("sts", new STS(settings));
    // All clients share one provider chain, so that a role is assumed or a credential process is run only once.
    this.#settings = { ...settings, credentials: this.#sts.config.credentials };
  }

  get glue(): Glue {
    return this.#getClient("glue", () => require("@aws-sdk/client-glue").Glue);
  }

  get athena(): Athena {
    return this.#getClient("athena", () => require("@aws-sdk/client-athena").Athena);
  }

  get s3(): S3 {
    return this.#getClient("s3", () => require("@aws-sdk/client-s3").S3, { followRegionRedirects: true });
  }

  get logs(): CloudWatchLogs {
    return this.#getClient("logs", () => require("@aws-sdk/client-cloudwatch-logs").CloudWatchLogs);
  }

  #getClient<T extends Client>(service: string, loadClass: () => new (settings: object) => T, settings = {}): T {
    const create = (): T => withErrorTranslation(service, new (loadClass())({ ...this.#settings, ...settings }));
    return this.#clients.getOrInsertComputed(service, create) as T;
  }

  /** With credentials of another account, the lake's resources would be reported as missing. */
  async assertAccount(): Promise<void> {
    const { Account: callerAccount, Arn } = await this.#sts.getCallerIdentity({});
    if (callerAccount === this.account.id) return;
    throw new LakeError({
      code: "missing-credentials",
      message: `Your AWS credentials are those of ${Arn}, and the lake is in account ${this.account.id}.`,
      hint: "Set AWS_PROFILE to a profile in that account.",
    });
  }

  getConsoleUrl(service: string, page: string): string {
    const { partition, region } = this.account;
    return `https://${CONSOLE_HOSTS[partition] ?? `${region}.console.aws.amazon.com`}/${service}/home?region=${region}#${page}`;
  }
}

/** Adds the outermost middleware, which sees only the errors that remain after the SDK's retries. */
function withErrorTranslation<T extends Client>(service: string, client: T): T {
  (client.middlewareStack as STS["middlewareStack"]).add(
    (next, { commandName = "" }) =>
      (request) =>
        next(request).catch((error: Error) => {
          const operation = commandName.replace(/Command$/, "");
          if (isLakeError(error) || !isRequestError(error)) throw error;
          throw toAwsError(error, `${service}:${IAM_ACTIONS[operation] ?? operation}`);
        }),
    { step: "initialize", priority: "high" },
  );
  return client;
}
