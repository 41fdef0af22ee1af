/** A constructor plans at once, so jobs, models and views are constructed after those whose tables they read. */
import type { CheckedTable } from "../../src/planner/declarations";
import { LakeError, withErrorContext } from "../../src/common/errors";
import { listReferencedTables } from "../../src/planner/jobs/declared-checks";
import { qualifyTableName } from "../../src/planner/registry";
import { getReferencedTables } from "../../src/sql";
import { listReferences } from "../../src/planner/dimensional/fact";
import { listSourceTables } from "../../src/planner/dimensional/source-rows";
import { getWideViewName } from "../../src/planner/dimensional/wide-view";
import { validate } from "../../src/common/validate";
import { type AthenaQueriesArgs, queriesArgsSchema } from "../athena-queries";
import { type DimensionalModelArgs, modelArgsSchema } from "../dimensional-model";
import { type GlueSparkJobArgs, jobArgsSchema } from "../glue-spark-job";
import { withSqlText } from "../job/script";

/** The logical names of the tables that a component reads and writes. */
export interface TableUsage {
  reads: string[];
  writes: string[];
}

export interface ComponentNode extends TableUsage {
  /** Such as `jobs.clean`. */
  label: string;
  path: string[];
  construct(): void;
}

export function getJobTables(name: string, args: GlueSparkJobArgs): TableUsage {
  return withErrorContext(`GlueSparkJob "${name}"`, () => {
    validate("", jobArgsSchema, args);
    const { zone, tables = {}, writes = {}, reads = [] } = args;
    const queries = Object.entries(withSqlText(tables)).flatMap(([key, { sql }]) =>
      sql ? withErrorContext({ kind: "table", name: qualifyTableName(key, zone) }, () => getReferencedTables(sql)) : [],
    );
    const named = reads.filter((table) => typeof table === "string");
    return collectTables(Object.entries({ ...tables, ...writes }), zone, [...queries, ...named]);
  });
}

export function getModelTables(name: string, args: DimensionalModelArgs): TableUsage {
  return withErrorContext(`DimensionalModel "${name}"`, () => {
    validate("", modelArgsSchema, args);
    const { zone, database = zone, dimensions = {}, facts = {} } = args;
    const bridges = Object.values(facts).flatMap((fact) => Object.entries(fact.bridges ?? {}));
    const tables = [...Object.entries(dimensions), ...Object.entries(facts), ...bridges];
    const sources = (tables as [string, { from?: string }][]).flatMap(([key, { from }]) =>
      from
        ? withErrorContext({ kind: "table", name: qualifyTableName(key, database) }, () => listSourceTables(from))
        : [],
    );
    const links = [...Object.values(facts).flatMap(listReferences), ...bridges.map(([, bridge]) => bridge)];
    const linked = links.map(({ dimension }) => qualifyTableName(dimension, database));
    const { reads, writes } = collectTables(tables, database, [...sources, ...linked]);
    const wideViews = Object.keys(facts).map((key) => getWideViewName(qualifyTableName(key, database)));
    return { reads, writes: [...writes, ...wideViews] };
  });
}

export function getQueryTables(name: string, args: AthenaQueriesArgs): TableUsage {
  return withErrorContext(`AthenaQueries "${name}"`, () => {
    const { views, queries } = validate("", queriesArgsSchema, args);
    const getReads = (kind: "view" | "query", saved: typeof views): string[] =>
      Object.entries(saved).flatMap(([key, { sql }]) =>
        withErrorContext({ kind, name: key }, () => getReferencedTables(sql)),
      );
    return { reads: [...getReads("view", views), ...getReads("query", queries)], writes: Object.keys(views) };
  });
}

function collectTables(tables: [string, CheckedTable][], database: string, reads: string[]): TableUsage {
  const checked = tables.flatMap(([key, table]) => listReferencedTables(qualifyTableName(key, database), table));
  return { reads: [...reads, ...checked], writes: tables.map(([key]) => qualifyTableName(key, database)) };
}

/**
 * Returns the node to construct next. One that reads an unknown table comes as late as possible, so that its error can
 * suggest any table of the lake.
 */
export function findNextNode(pending: ComponentNode[], exists: (table: string) => boolean): ComponentNode | undefined {
  const getMissing = ({ reads, writes }: ComponentNode): string[] =>
    reads.filter((name) => !exists(name) && !writes.includes(name));
  const isPending = (table: string): boolean => pending.some(({ writes }) => writes.includes(table));
  return (
    pending.find((node) => getMissing(node).length === 0) ?? pending.find((node) => !getMissing(node).some(isPending))
  );
}

/** If there is no next node, each depends on another, so following dependencies leads to a cycle. */
export function findCycle(pending: ComponentNode[]): { first: ComponentNode; error: LakeError } {
  const steps = new Map<ComponentNode, string>();
  let node = pending[0] as ComponentNode;
  while (!steps.has(node)) {
    const { label, reads, writes } = node;
    const isDependency = (table: string): boolean => reads.includes(table) && !writes.includes(table);
    const writer = pending.find((other) => other.writes.some(isDependency)) as ComponentNode;
    steps.set(node, `${label} reads ${writer.writes.find(isDependency)} of ${writer.label}`);
    node = writer;
  }
  const cycle = [...steps.values()].slice([...steps.keys()].indexOf(node)).join("; ");
  const error = new LakeError({
    code: "dependency-cycle",
    message: `these components form a dependency cycle: ${cycle}.`,
    hint: "Read an earlier table instead, or move one of these to a job of its own.",
  });
  return { first: node, error };
}
