import { setTimeout } from "node:timers/promises";

const MIN_INTERVAL_MS = 200;
const MAX_INTERVAL_MS = 10_000;

/** Calls `getResult` until it returns a value. The interval is a tenth of the elapsed time, within the bounds above. */
export async function pollUntilDefined<T>(getResult: () => Promise<T | undefined>, signal?: AbortSignal): Promise<T> {
  const startMs = Date.now();
  for (;;) {
    const result = await getResult();
    if (result !== undefined) return result;
    const intervalMs = Math.min(Math.max((Date.now() - startMs) / 10, MIN_INTERVAL_MS), MAX_INTERVAL_MS);
    await setTimeout(intervalMs, undefined, { signal });
  }
}
