import { requireEsm } from "../common/require-esm";

export const { default: pLimit } = requireEsm<typeof import("p-limit")>("p-limit");

/**
 * Maps `items` with at most `concurrency` calls pending. After a rejection, it starts no further call, waits for the
 * pending ones, and throws the error with the lowest index.
 */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  concurrency: number,
  action: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const limit = pLimit({ concurrency, rejectOnClear: true });
  const results = items.map((item) => limit(action, item));
  for (const result of results) result.catch(limit.clearQueue);
  await Promise.allSettled(results);
  return Promise.all(results);
}
