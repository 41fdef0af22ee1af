import { getNames } from "../columns";
import type { SavedQuery } from "../declarations";
import type { TablePlan } from "../plan";
import { quoteSparkName, quoteSparkTable } from "../../common/quoting";
import type { Fact } from "./fact";
import { getBaseName } from "./keys";
import { isRolePlaying } from "./lookup";

export const getWideViewName = (fact: string): string => `${fact}_wide`;

export interface WideView extends SavedQuery {
  name: string;
  comments: Map<string, string | undefined>;
}

/** Selects the fact with the attributes of each dimension that it refers to. Bridges are left out: they would multiply its rows. */
export function buildWideView(fact: Fact, getTable: (name: string) => TablePlan): WideView {
  const factColumns = getTable(fact.table).columns;
  const allNames = getNames([...factColumns, ...fact.lookups.flatMap(({ dimension }) => dimension.attributes)]);
  const isAmbiguous = (name: string): boolean => allNames.indexOf(name) !== allNames.lastIndexOf(name);

  const columns = factColumns.map((column) => ({ ...column, sql: `f.${quoteSparkName(column.name)}` }));
  const joins = fact.lookups.map((lookup, index) => {
    const { table, attributes, surrogate } = lookup.dimension;
    for (const column of getTable(table).columns.filter(({ name }) => getNames(attributes).includes(name))) {
      let name =
        isRolePlaying(lookup) || isAmbiguous(column.name) ? `${getBaseName(lookup.role)}_${column.name}` : column.name;
      while (getNames(columns).includes(name)) name = `${getBaseName(table)}_${name}`;
      columns.push({ ...column, name, sql: `d${index}.${quoteSparkName(column.name)} as ${quoteSparkName(name)}` });
    }
    return `left join ${quoteSparkTable(table)} d${index} on f.${quoteSparkName(lookup.surrogate)} = d${index}.${quoteSparkName(surrogate)}`;
  });
  const select = `select ${columns.map(({ sql }) => sql).join(", ")}`;
  return {
    name: getWideViewName(fact.table),
    description: `${fact.table} joined to its dimensions`,
    sql: [select, `from ${quoteSparkTable(fact.table)} f`, ...joins].join("\n"),
    comments: new Map(columns.map(({ name, comment }) => [name, comment])),
  };
}
