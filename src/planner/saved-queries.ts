/** Views and named queries, which Athena runs. */
import type { Field } from "../common/data-types";
import { LakeError } from "../common/errors";
import { validate } from "../common/validate";
import { analyzeQuery, type Catalog } from "../sql";
import { toStorableColumns } from "./columns";
import type { SavedQuery } from "./declarations";
import type { NamedQueryPlan, ViewPlan } from "./plan";
import type { Registry } from "./registry";
import { savedQuery } from "./schemas";

/** Plans a view, and registers it. `comments` are by column name. */
export function planView(
  registry: Registry,
  name: string,
  args: SavedQuery,
  comments?: Map<string, string | undefined>,
): ViewPlan {
  if (!name.includes("."))
    throw new LakeError({
      code: "invalid-argument",
      message: "the name has no database.",
      hint: "Write database.view.",
    });
  const query = validate("", savedQuery, args);
  const { fields, reads } = analyzeSavedQuery(query.sql, registry.catalog);
  const columns = toStorableColumns(fields).map((column) => ({ ...column, comment: comments?.get(column.name) }));
  registry.addView(name, query.sql, columns);
  return { name, ...query, columns, reads };
}

export function planNamedQuery(catalog: Catalog, name: string, args: SavedQuery): NamedQueryPlan {
  const query = validate("", savedQuery, args);
  return { name, ...query, reads: analyzeSavedQuery(query.sql, catalog).reads };
}

function analyzeSavedQuery(sql: string, catalog: Catalog): { fields: Field[]; reads: string[] } {
  const { columns: fields, reads, unsupported, usesRunDate } = analyzeQuery(sql, catalog);
  if (usesRunDate) {
    const message = "only a job has a :run_date.";
    throw new LakeError({ code: "invalid-sql", value: ":run_date", message, hint: "Use current_date()." });
  }
  if (fields && !unsupported) return { fields, reads };
  const hint = "Compute that in a job's table, and select from it here.";
  throw new LakeError({ code: "unsupported-sql", message: `only Spark supports ${unsupported}.`, hint });
}
