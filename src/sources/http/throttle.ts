import { setTimeout } from "node:timers/promises";
import pLimit from "p-limit";

/** Thrown instead of waiting past the deadline. The next invocation may start at `resumeAt`. */
export class DeadlineExceededError extends Error {
  constructor(readonly resumeAt: number) {
    super("The fetch exceeded its deadline.");
  }
}

/** Starts requests at even intervals, in the order of the calls to `acquire`. */
export class Throttle {
  private readonly runExclusive = pLimit(1);
  private nextStart = 0;
  private hasStarted = false;

  constructor(
    private readonly requestsPerSecond: number,
    private readonly deadline: number,
    private readonly signal: AbortSignal,
  ) {}

  acquire(): Promise<void> {
    return this.runExclusive(() => this.waitForNextStart());
  }

  /** Delays all queued requests by `delayMs`, because a rate limit applies to the whole client. */
  delayAll(delayMs: number): void {
    this.nextStart = Math.max(this.nextStart, Date.now() + delayMs);
  }

  private async waitForNextStart(): Promise<void> {
    for (;;) {
      const now = Date.now();
      if (this.hasStarted && Math.max(now, this.nextStart) > this.deadline)
        throw new DeadlineExceededError(this.nextStart);
      if (now >= this.nextStart) break;
      await setTimeout(this.nextStart - now, undefined, { signal: this.signal });
    }
    this.hasStarted = true;
    this.nextStart = Date.now() + 1000 / this.requestsPerSecond;
  }
}
