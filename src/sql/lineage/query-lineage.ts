import type { Catalog } from "../analyzer/compilation";
import type { NamedValue, Rows } from "../analyzer/context";
import { Digests } from "./digests";
import { InputCollector, getLeafPaths } from "./inputs";
import { createUnknownOrigin } from "./origins";

/** Every input is a full name: `database.table.column`, then any fields. */
export interface ColumnLineage {
  /** The inputs that determine the value. */
  inputs: string[];
  /** The inputs that only select the rows from which this column is computed, such as a window's keys or a FILTER. */
  filters: string[];
  /** Of a struct, or an array of structs: the inputs of each innermost field, by its dotted path. */
  fields?: Record<string, string[]>;
  /** Of its expression, with aliases, stars and common tables resolved. Not to be stored: a release may change it. */
  digest: string;
  /** An unsupported expression hides the inputs, so every column that is read counts as one. */
  assumed: boolean;
}

/** The inputs that determine the rows: tables, joins, filters, groups, DISTINCT, order and limits. */
export interface RowLineage {
  reads: string[];
  filters: string[];
  digest: string;
}

export interface QueryLineage {
  /** By name, in lower case. */
  columns: Map<string, ColumnLineage>;
  rows: RowLineage;
  /** The lineage of any further columns that only Spark knows. */
  others?: ColumnLineage;
}

/** Returns `names`, sorted, without those in `others` and without fields whose parent is in either set. */
function listOutermostNames(names: Set<string>, others = new Set<string>()): string[] {
  const hasListedParent = (name: string): boolean =>
    name.split(".").some((_, i, parts) => [names, others].some((set) => set.has(parts.slice(0, i).join("."))));
  return [...names].filter((name) => !others.has(name) && !hasListedParent(name)).sort();
}

export function buildLineage(rows: Rows, catalog: Catalog, reads: string[], canonicalText: string): QueryLineage {
  const digests = new Digests(canonicalText);
  const createCollector = (): InputCollector => new InputCollector(catalog, reads);
  const describe = ({ origin, type }: Pick<NamedValue, "origin" | "type">): ColumnLineage => {
    const { values, filters, assumed } = createCollector().addValue(origin);
    const fields = getLeafPaths(type)
      .filter((path) => path.length > 0)
      .map((path) => [path.join("."), listOutermostNames(createCollector().addValue(origin, path).values)] as const);
    return {
      inputs: listOutermostNames(values),
      filters: listOutermostNames(filters, values),
      fields: fields.length > 0 ? Object.fromEntries(fields) : undefined,
      digest: digests.compute(origin),
      assumed,
    };
  };
  return {
    columns: new Map(rows.columns.map((column) => [column.name.toLowerCase(), describe(column)])),
    rows: {
      reads,
      filters: listOutermostNames(createCollector().addRows(rows.origin).filters),
      digest: digests.compute(rows.origin),
    },
    others: rows.open ? describe({ origin: createUnknownOrigin(0), type: { kind: "void" } }) : undefined,
  };
}
