/** One verdict for each query, from what Spark answered and what a translator made of it. */
import { formatType, type DataType } from "../../src/common/data-types";
import { TokenStream } from "../../src/sql/parser/tokens";
import { hasTypes, normalizeLines, printRows } from "./printing";
import type { SparkResult } from "./suite";

export type Verdict = "same" | "refused" | "rejected" | "wrong";

/** What is compared besides the types. */
export type Comparison = "rows" | "row count" | "nothing";

export interface Judgement {
  id: string;
  verdict: Verdict;
  /** Spark gives rows, not an error. */
  answered: boolean;
  detail?: string;
}

/** An `analysis error` comes at preview and a `failure` at run time; a `crash` is an error that no user should see. */
export type Outcome =
  | { kind: "rows"; types: DataType[]; rows: unknown[][] }
  | { kind: "unsupported" | "analysis error" | "failure" | "crash"; message: string };

export type Translator = (sql: string) => Promise<Outcome>;

const ANALYSIS_ERROR = /Analysis|Parse|NoSuch/;

const formatExcerpt = (lines: string[]) => JSON.stringify(lines.slice(0, 4)).slice(0, 300);

/** The lines of `a` that `b` lacks, blank ones aside. */
function subtractLines(a: string[], b: string[]) {
  const counts = new Map<string, number>();
  for (const line of b) counts.set(line, (counts.get(line) ?? 0) + 1);
  return a.filter((line) => line !== "" && counts.set(line, (counts.get(line) ?? 0) - 1).get(line)! < 0);
}

const hasSameLines = (a: string[], b: string[]) => subtractLines(a, b).length + subtractLines(b, a).length === 0;

/** Where the query's own ORDER BY ends, if it has one. */
function findOrderByEnd(sql: string) {
  const tokens = new TokenStream(sql);
  let ordered = false;
  while (tokens.peek().kind !== "end" && !(ordered && ["limit", "offset"].includes(tokens.peek().key))) {
    ordered ||= tokens.isAt("order", "by");
    tokens.index += tokens.isAt("(") ? tokens.findParenthesesEnd() : 1;
  }
  return ordered ? tokens.pos : undefined;
}

/** Ties are found by breaking them both ways: wherever the two orders hold the same rows so far, so must any other. */
async function differsOnlyInTies(sql: string, end: number, orders: string[][], width: number, translator: Translator) {
  const runWithTieBreak = async (direction: string) => {
    const keys = Array.from({ length: width }, (_, i) => `, ${i + 1} ${direction}`).join("");
    const outcome = await translator(`${sql.slice(0, end)}\n${keys} ${sql.slice(end)}`);
    return outcome.kind === "rows" ? normalizeLines(printRows(outcome.rows, outcome.types), outcome.types) : undefined;
  };
  const [up, down] = [await runWithTieBreak("asc"), await runWithTieBreak("desc")];
  if (!up || !down) return false;
  let start = 0;
  return up.every((_, i) => {
    const run = (lines: string[]) => lines.slice(start, i + 1);
    if (!hasSameLines(run(up), run(down))) return true;
    const agree = orders.every((lines) => hasSameLines(run(up), run(lines)));
    start = i + 1;
    return agree;
  });
}

type Rows = Outcome & { kind: "rows" };

async function findDifference(
  sql: string,
  spark: SparkResult,
  { types, rows }: Rows,
  translator: Translator,
  comparison: Comparison,
) {
  const open = comparison !== "rows";
  if ("error" in spark) return `Spark fails with ${spark.error}, but this gives rows`;
  const [expected, actual] = [normalizeLines(spark.output, types), normalizeLines(printRows(rows, types), types)];
  if (open ? comparison === "row count" && expected.length !== actual.length : !hasSameLines(expected, actual)) {
    return `other rows: Spark has ${formatExcerpt(subtractLines(expected, actual))}, ours ${formatExcerpt(subtractLines(actual, expected))}`;
  }
  const end = open || expected.join("\n") === actual.join("\n").trimEnd() ? undefined : findOrderByEnd(sql);
  if (end !== undefined && !(await differsOnlyInTies(sql, end, [expected, actual], types.length, translator))) {
    return `other order: Spark has ${formatExcerpt(expected)}, ours ${formatExcerpt(actual)}`;
  }
  if (hasTypes(spark.schema, types)) return undefined;
  return `other types: Spark has ${spark.schema.slice(-200)}, ours ${types.map(formatType).join(", ")}`;
}

export async function judgeQuery(
  sql: string,
  spark: SparkResult,
  translator: Translator,
  comparison: Comparison = "rows",
) {
  const outcome = await translator(sql);
  const verdict = (verdict: Verdict, detail?: string) => ({ verdict, answered: !("error" in spark), detail });
  if (outcome.kind === "rows") {
    const difference = await findDifference(sql, spark, outcome, translator, comparison);
    return difference ? verdict("wrong", difference) : verdict("same");
  }
  const { kind, message } = outcome;
  if (kind === "unsupported") return verdict("refused", message);
  const failsInSamePhase =
    "error" in spark && (kind === "analysis error" || (kind === "failure" && !ANALYSIS_ERROR.test(spark.error)));
  if (failsInSamePhase) return verdict("rejected");
  return verdict(
    "wrong",
    `${kind}, where Spark ${"error" in spark ? `fails with ${spark.error}` : "answers"}: ${message}`,
  );
}
