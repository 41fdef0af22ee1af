import { printRows } from "../../../src/cli/output";
import { throwDiagnostics } from "../../../src/common/errors";
import type { LocalCount } from "./local-counts";
import type { TemporaryStack } from "./temporary-stack";

/** Prints every table's two counts, and throws where any differ. */
export async function compareCounts(stack: TemporaryStack, expected: LocalCount[], signal: AbortSignal): Promise<void> {
  const rows = [];
  for (const count of expected) {
    const args = ["query", count.sql, "--lake", count.lake, "--format", "json"];
    const { failed, stdout, stderr } = await stack.runDatalake(args, signal, "pipe");
    const athena = failed ? (/^error: (.*)/m.exec(stderr)?.[1] ?? stderr) : Number(JSON.parse(stdout)[0].row_count);
    rows.push({ ...count, athena, result: compareCount(count.local, athena) });
  }
  printRows("table", ["lake", "table", "local", "athena", "result"], rows);
  const mismatches = rows.filter(({ result }) => result === "WRONG");
  throwDiagnostics(
    mismatches.map(({ table, local, athena }) => ({
      code: "check-failed",
      message: `${table} should have ${local ?? "some"} rows, and gave ${athena}.`,
    })),
    "Athena",
  );
}

function compareCount(local: number | undefined, athena: number | string): "same" | "has rows" | "WRONG" {
  if (local === undefined) return Number(athena) > 0 ? "has rows" : "WRONG";
  return athena === local ? "same" : "WRONG";
}
