/** Translates the errors of AWS requests into one-line diagnostics. */
import { LakeError } from "../../common/errors";

export class AwsError extends LakeError {
  constructor(
    /** AWS's error code, such as `NoSuchKey`. */
    readonly code: string,
    message: string,
    hint?: string,
  ) {
    super({ code: "aws-error", message, hint });
  }
}

export const hasErrorCode = (error: unknown, code: RegExp): boolean =>
  error instanceof AwsError && code.test(error.code);

const SIGN_IN_HINT = 'Sign in, as with "aws sso login", or set AWS_PROFILE.';
const NETWORK_ERROR = /^TimeoutError| E(CONN[A-Z]+|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|(HOST|NET)(UNREACH|DOWN))$/;
/** A failed write to an open file has no `path`. */
const DISK_ERROR = /^E(NOSPC|DQUOT|FBIG|IO)$/;

/** Whether `error` comes from a service, the network or a credential provider, rather than from a defect or the disk. */
export function isRequestError(error: NodeJS.ErrnoException & { $metadata?: object }): boolean {
  const { name, code, path, $metadata } = error;
  if (path !== undefined || DISK_ERROR.test(code ?? "") || name === "TypeError" || name === "RangeError") return false;
  return $metadata !== undefined || code !== undefined || /(Provider|Timeout)Error$/.test(name);
}

/** `action` is the IAM action, such as `glue:StartJobRun`. */
export function toAwsError({ name, code = "", message }: NodeJS.ErrnoException, action: string): AwsError {
  const cause = (message || code).replace(/\s+/g, " ").replace(/\.? ?$/, ".");
  const translations: [pattern: RegExp, message: string, hint: string][] = [
    [/^(ExpiredToken|TokenRefreshRequired|RequestExpired)/, "Your AWS credentials have expired.", SIGN_IN_HINT],
    [/^(Credentials|Token)ProviderError/, `There are no usable AWS credentials: ${cause}`, SIGN_IN_HINT],
    [
      /^(InvalidClientTokenId|UnrecognizedClient|InvalidAccessKeyId|InvalidToken|InvalidSignature|SignatureDoesNotMatch)/,
      `AWS does not accept your credentials: ${cause}`,
      SIGN_IN_HINT,
    ],
    [
      /^AccessDenied/,
      `AWS denied ${action}: ${cause}`,
      "The lake's grantOperate gives a role all that --remote needs.",
    ],
    [
      /^(Throttl|TooManyRequests|SlowDown|RequestLimitExceeded)/,
      `AWS keeps throttling ${action}.`,
      "Try again in a few minutes, or raise AWS_MAX_ATTEMPTS.",
    ],
    [
      /^(EntityNotFound|NoSuchBucket)/,
      `${action} did not find a resource that is in the stack's state: ${cause}`,
      'Run "pulumi refresh", then "pulumi up".',
    ],
    [NETWORK_ERROR, `AWS did not respond to ${action}: ${cause}`, "Check the network, and try again."],
  ];
  const [, translated, hint] = translations.find(([pattern]) => pattern.test(`${name} ${code}`)) ?? [];
  return new AwsError(name, translated ?? `${action} failed with ${name}: ${cause}`, hint);
}
