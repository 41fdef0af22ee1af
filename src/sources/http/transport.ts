/** Sends one request, with throttling, retries, a timeout and a size limit. */
import { isUtf8 } from "node:buffer";
import pRetry from "p-retry";
import { LakeError } from "../../common/errors";
import { createRequestError } from "./errors";
import type { Throttle } from "./throttle";

export interface Limits {
  attempts: number;
  /** Doubles with each attempt. */
  firstBackoffMs: number;
  maxRetryAfterMs: number;
  /** Includes reading the body. */
  timeoutMs: number;
  /** After decompression. */
  maxResponseBytes: number;
}

/** Documented in the comment on `requestsPerSecond`. */
export const LIMITS: Limits = {
  attempts: 6,
  firstBackoffMs: 1000,
  maxRetryAfterMs: 3_600_000,
  timeoutMs: 60_000,
  maxResponseBytes: 32 * 2 ** 20,
};

export interface HttpRequest {
  url: URL;
  headers: Headers;
  /** If set, the method is POST. */
  form?: URLSearchParams;
}

export interface HttpResponse {
  status: number;
  headers: Headers;
  text: string;
}

/** DNS, port and certificate errors. */
const NON_RETRYABLE_ERRORS = /^(ENOTFOUND|ERR_(TLS|SSL)_|.*CERT|UNABLE_TO_|bad port)/;

class RetryableError extends Error {
  constructor(readonly retryAfterMs = 0) {
    super("The request should be retried.");
  }
}

export class Transport {
  requestCount = 0;

  constructor(
    private readonly throttle: Throttle,
    private readonly signal: AbortSignal,
    private readonly limits: Limits,
  ) {}

  /** Returns the first response whose status is not retryable, or the response to the last attempt. */
  send(request: HttpRequest): Promise<HttpResponse> {
    const { attempts, firstBackoffMs } = this.limits;
    return pRetry((attempt) => this.sendAttempt(request, attempt), {
      retries: attempts - 1,
      shouldRetry: ({ error }) => error instanceof RetryableError,
      // The throttle waits instead, because it knows the deadline and also delays the other requests.
      minTimeout: 0,
      onFailedAttempt: ({ error, attemptNumber }) => {
        const backoffMs = firstBackoffMs * 2 ** (attemptNumber - 1) * (1 + Math.random() / 4);
        if (error instanceof RetryableError) this.throttle.delayAll(Math.max(error.retryAfterMs, backoffMs));
      },
    });
  }

  private async sendAttempt(request: HttpRequest, attempt: number): Promise<HttpResponse> {
    await this.throttle.acquire();
    const result = await this.fetchOnce(request);
    const isLastAttempt = attempt === this.limits.attempts;
    if ("networkError" in result) {
      if (!isLastAttempt && !NON_RETRYABLE_ERRORS.test(result.networkError)) throw new RetryableError();
      const message = `the request to ${request.url.origin} failed on attempt ${attempt}: ${result.networkError}.`;
      throw createRequestError(message, "Check the URL and network access.");
    }
    if (isLastAttempt || !isRetryableStatus(result)) return result;
    const retryAfterMs = parseRetryAfterMs(result.headers);
    if (retryAfterMs <= this.limits.maxRetryAfterMs) throw new RetryableError(retryAfterMs);
    const message = `Retry-After asks for a wait of ${Math.ceil(retryAfterMs / 60_000)} minutes.`;
    throw createRequestError(message, "Fetch again after that.");
  }

  private async fetchOnce({ url, headers, form }: HttpRequest): Promise<HttpResponse | { networkError: string }> {
    this.signal.throwIfAborted();
    this.requestCount++;
    // AbortSignal.any would retain each request until the fetch ends.
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, this.limits.timeoutMs);
    this.signal.addEventListener("abort", abort);
    try {
      const method = form ? "POST" : "GET";
      const response = await fetch(url, { method, headers, body: form, redirect: "manual", signal: controller.signal });
      return { status: response.status, headers: response.headers, text: await this.readBody(response) };
    } catch (error) {
      if (this.signal.aborted) throw error;
      if (controller.signal.aborted) return { networkError: `timed out after ${this.limits.timeoutMs / 1000} seconds` };
      // fetch reports every network error as a TypeError with a cause.
      if (!(error instanceof TypeError && error.cause)) throw error;
      const { code, message } = error.cause as NodeJS.ErrnoException;
      return { networkError: code ?? message };
    } finally {
      clearTimeout(timer);
      this.signal.removeEventListener("abort", abort);
    }
  }

  private async readBody({ body, ok }: Response): Promise<string> {
    const { maxResponseBytes } = this.limits;
    const chunks: Uint8Array[] = [];
    let sizeBytes = 0;
    for await (const chunk of body ?? []) {
      chunks.push(chunk);
      sizeBytes += chunk.length;
      if (sizeBytes <= maxResponseBytes) continue;
      const message = `the response is larger than ${maxResponseBytes / 2 ** 20} MB, the limit.`;
      throw new LakeError({ code: "limit-exceeded", message, hint: "Request smaller pages." });
    }
    const content = Buffer.concat(chunks);
    // ASCII text in UTF-16 or UTF-32 also passes isUtf8, but has a NUL in its first two bytes.
    const isValid = isUtf8(content) && !content.subarray(0, 2).includes(0);
    // The body of an error is only quoted in a message.
    if (!ok || isValid) return new TextDecoder().decode(content);
    throw new LakeError({
      code: "invalid-encoding",
      message: "the response is not valid UTF-8, which JSON requires.",
      hint: "Check path, or request UTF-8 in headers.",
    });
  }
}

/** Some APIs signal a rate limit by status 403 with Retry-After. */
function isRetryableStatus({ status, headers }: HttpResponse): boolean {
  return status === 408 || status === 429 || status >= 500 || (status === 403 && headers.has("retry-after"));
}

/** Retry-After is a number of seconds, or a date that is relative to the server's Date header. */
function parseRetryAfterMs(headers: Headers): number {
  const retryAfter = headers.get("retry-after") ?? "";
  if (/^\d+(\.\d+)?$/.test(retryAfter)) return Number(retryAfter) * 1000;
  return Date.parse(retryAfter) - (Date.parse(headers.get("date") ?? "") || Date.now()) || 0;
}
