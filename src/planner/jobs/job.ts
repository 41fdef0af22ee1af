import type { Diagnostic } from "../../common/diagnostics";
import { isLakeError, LakeError, throwDiagnostics, withErrorContext } from "../../common/errors";
import { getReferencedTables } from "../../sql";
import type { SqlTable } from "../declarations";
import type { JobPlan, StepPlan } from "../plan";
import { qualifyTableName } from "../registry";
import { sortTopologically } from "../graph";
import { listReferencedTables } from "./declared-checks";
import { planStep, type JobContext } from "./step";
import { analyzeTableQuery } from "./table-query";

/** A table that can be planned once its `dependencies` are. */
export interface PendingTable {
  name: string;
  dependencies: string[];
  plan(): StepPlan;
}

export function createPendingSqlTables(
  context: JobContext,
  tables: Record<string, SqlTable & { sql: string }>,
): PendingTable[] {
  return Object.entries(tables).map(([key, declaration]) => {
    const name = qualifyTableName(key, context.zone);
    const reads = withErrorContext({ kind: "table", name }, () => getReferencedTables(declaration.sql));
    return {
      name,
      dependencies: [...reads, ...listReferencedTables(name, declaration)],
      plan: () =>
        planStep(context, {
          name,
          declaration,
          ...analyzeTableQuery(declaration.sql, context.registry.catalog, declaration.columns),
        }),
    };
  });
}

/** Plans `tables` in dependency order, and throws the diagnostics of all of them together. */
export function planSteps(tables: PendingTable[]): StepPlan[] {
  const tablesByName = new Map(tables.map((table) => [table.name, table]));
  const sortedTables = sortTopologically(
    tables,
    ({ dependencies }) => dependencies.flatMap((name) => tablesByName.get(name) ?? []),
    (cycle) =>
      new LakeError({
        code: "dependency-cycle",
        context: [{ kind: "table", name: cycle[0].name }],
        message: `the table depends on itself: ${cycle.map(({ name }) => name).join(" -> ")}.`,
        hint: "Read from an earlier table instead.",
      }),
  );
  const steps: StepPlan[] = [];
  const diagnostics: Diagnostic[] = [];
  const failedTables = new Set<string>();
  for (const table of sortedTables) {
    try {
      if (table.dependencies.some((name) => failedTables.has(name))) failedTables.add(table.name);
      else steps.push(withErrorContext({ kind: "table", name: table.name }, table.plan));
    } catch (error) {
      if (!isLakeError(error)) throw error;
      failedTables.add(table.name);
      diagnostics.push(...error.diagnostics);
    }
  }
  throwDiagnostics(diagnostics);
  return steps;
}

export function buildJobPlan(
  name: string,
  steps: StepPlan[],
  scriptReads: string[] = [],
): Pick<JobPlan, "name" | "reads" | "steps"> {
  const reads = new Set([...scriptReads, ...steps.flatMap((step) => [...step.sources, ...step.checkSources])]);
  for (const step of steps) reads.delete(step.table);
  return { name, reads: [...reads], steps };
}
