import type { Comparison } from "./verdicts";

const sameRowCount = (reason: string) => ({ reason, comparison: "row count" as const });
const TIES = sameRowCount("first and last among rows whose sort keys are equal");
const TIED_MODE = sameRowCount("the mode of values that are equally frequent");
const UNORDERED_LIMIT = sameRowCount("LIMIT or OFFSET without ORDER BY");
const FILTER_BY_UNORDERED_LIMIT = { reason: "a filter by LIMIT without ORDER BY", comparison: "nothing" as const };

/** Queries whose values SQL leaves open, and why. Their types are still compared. */
export const NONDETERMINISTIC_QUERIES: Partial<Record<string, { reason: string; comparison: Comparison }>> = {
  "cte-recursion#13": UNORDERED_LIMIT,
  "mode#2": TIED_MODE,
  "mode#3": TIED_MODE,
  "mode#5": TIED_MODE,
  "mode#6": TIED_MODE,
  "postgreSQL/aggregates_part1#34": sameRowCount("the tenth digit of the variance of four doubles near 1e8"),
  "postgreSQL/numeric#497": sameRowCount("the last digit of pow, shown as a decimal"),
  "postgreSQL/window_part2#6": TIES,
  "postgreSQL/window_part2#7": TIES,
  "postgreSQL/window_part2#8": TIES,
  "postgreSQL/window_part2#9": TIES,
  "subquery/in-subquery/in-limit#12": FILTER_BY_UNORDERED_LIMIT,
  "subquery/in-subquery/in-limit#21": FILTER_BY_UNORDERED_LIMIT,
  "subquery/subquery-offset#9": UNORDERED_LIMIT,
  "subquery/subquery-offset#13": UNORDERED_LIMIT,
};
