/** The clauses whose syntax differs between engines. Any member may throw an UnsupportedSqlError. */
import { splitTableName, getTempViewName } from "../../common/names";
import { quoteDuckName } from "../../common/quoting";
import { athenaName, athenaText } from "../athena/types";
import { throwUnsupported } from "../errors";
import type { Version } from "../parser/ast";

export interface Clauses {
  /** The FROM item for a logical table name. */
  table(name: string, version?: Version): string;
  /** A FROM item with one column, of the integers from `start` up to `end`. */
  range(start: string, end: string, step: string, column: string): string;
  /** A FROM item with the rows of `left` that have, or lack, a match. */
  filteringJoin(type: "semi" | "anti", left: string, right: string, condition: string): string;
  /** A FROM item with the rows that meet a condition, which may use these columns of an outer query. */
  where(from: string, condition: string, outerColumns: string[]): string;
  paging(limit?: number, offset?: number): string;
  /** Called for a correlation that is hard to rewrite as a join. `where` describes it. */
  correlate(where: string): void;
}

/** The temporary view through which a table, or an earlier version of it, is read. */
export const getViewName = (name: string, version?: Version): string =>
  getTempViewName(name) + (version ? `@${version.snapshot ?? version.timestamp}` : "");

export const buildExistsJoin: Clauses["filteringJoin"] = (type, left, right, condition) =>
  `(SELECT * FROM ${left} WHERE ${type === "anti" ? "NOT " : ""}EXISTS (SELECT 1 FROM ${right} WHERE ${condition}))`;

export const DUCKDB_CLAUSES: Clauses = {
  table: (name, version) => quoteDuckName(getViewName(name, version)),
  range: (start, end, step, column) => `(SELECT "range" AS ${column} FROM range(${start}, ${end}, ${step}))`,
  filteringJoin: (type, left, right, condition) => `${left} ${type.toUpperCase()} JOIN ${right} ON ${condition}`,
  // DuckDB moves no condition that might fail past a subquery, and would then compare every row with every outer row.
  // With the outer columns right beside the rows, it finds the join.
  where: (from, condition, outerColumns) => {
    const joins = outerColumns.length > 0 && /\w\(/.test(condition);
    return `(SELECT * FROM ${from}${joins ? ` CROSS JOIN (SELECT ${outerColumns.join(", ")})` : ""} WHERE ${condition})`;
  },
  paging: (limit, offset) => (limit === undefined ? "" : ` LIMIT ${limit}`) + (offset ? ` OFFSET ${offset}` : ""),
  correlate: () => {},
};

function athenaVersion({ snapshot, timestamp }: Version): string {
  if (snapshot) return ` FOR VERSION AS OF ${snapshot}`;
  // Athena's timestamps with a zone, like Iceberg's commit times, are in milliseconds.
  return ` FOR TIMESTAMP AS OF TIMESTAMP ${athenaText(`${timestamp?.replace("T", " ").slice(0, -1)} UTC`)}`;
}

export const athenaClauses = (physicalDatabase: (logical: string) => string): Clauses => ({
  table: (name, version) => {
    const { database, table } = splitTableName(name);
    return `${athenaName(physicalDatabase(database))}.${athenaName(table)}${version ? athenaVersion(version) : ""}`;
  },
  range: () => throwUnsupported("the function range"),
  filteringJoin: buildExistsJoin,
  correlate: (where) =>
    throwUnsupported({ feature: `a subquery's use of an outer column ${where}`, hint: "A join can do that." }),
  where: (from, condition) => `(SELECT * FROM ${from} WHERE ${condition})`,
  paging: (limit, offset) => (offset ? ` OFFSET ${offset}` : "") + (limit === undefined ? "" : ` LIMIT ${limit}`),
});
