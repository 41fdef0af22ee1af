/** The tables of a job whose rows a user's script computes. */
import { parseDeclaredColumns } from "../columns";
import type { ScriptTable } from "../declarations";
import type { ScriptPlan, ScriptJobPlan } from "../plan";
import { quoteSparkTable } from "../../common/quoting";
import { qualifyTableName, type Registry } from "../registry";
import { canonicalText, getReferencedTables } from "../../sql";
import { computeDigest } from "../../common/digest";
import { listReferencedTables } from "./declared-checks";
import type { PendingTable } from "./job";
import { compileStatement } from "./statements";
import { planStep, type JobContext } from "./step";

interface ScriptInput extends Pick<ScriptJobPlan, "views"> {
  /** The tables and views in `reads`. */
  declared: string[];
  /** The same, with each view replaced by the tables that it reads. */
  tables: string[];
}

export function resolveScriptInput(registry: Registry, declared: string[]): ScriptInput {
  const views = new Map(
    declared
      .filter((name) => registry.isView(name))
      .map((name) => [name, compileStatement(`select * from ${quoteSparkTable(name)}`, registry)]),
  );
  const tables = declared.flatMap((name) => {
    const view = views.get(name);
    return view ? getReferencedTables(view.sql) : registry.getTable(name).name;
  });
  return { declared, tables: [...new Set(tables)], views: views.size > 0 ? Object.fromEntries(views) : undefined };
}

export function createPendingScriptTables(
  context: JobContext,
  script: ScriptPlan,
  { declared, tables, views }: ScriptInput,
  writes: Record<string, ScriptTable>,
): PendingTable[] {
  const scriptDigest = views
    ? computeDigest([script.digest ?? "", ...Object.values(views).map(({ sql }) => canonicalText(sql))])
    : script.digest;
  return Object.entries(writes).map(([key, declaration]) => {
    const name = qualifyTableName(key, context.zone);
    return {
      name,
      dependencies: listReferencedTables(name, declaration),
      plan: () => ({
        ...planStep(context, { name, declaration, columns: parseDeclaredColumns(declaration.columns), scriptDigest }),
        sources: tables,
        throughViews: views && { reads: declared },
      }),
    };
  });
}
