import { isDeepStrictEqual } from "node:util";
import { type Plan, getSignature } from "../../planner/plan";
import { canonicalText } from "../../sql";
import type { DeployedLake } from "./model";

/** Returns the tables, views and named queries whose declaration differs from what is deployed. */
export function findUndeployedEdits(deployed: DeployedLake, program: Plan): string[] {
  const edited = [indexColumns, indexSteps, indexQueries].flatMap((index) => {
    const [before, after] = [index(deployed.plan), index(program)];
    return [...before.keys(), ...after.keys()].filter((name) => !isDeepStrictEqual(before.get(name), after.get(name)));
  });
  return [...new Set(edited)].sort();
}

function indexColumns({ tables, views }: Plan): Map<string, unknown> {
  const relations = [...Object.values(tables), ...views];
  return new Map(relations.map(({ name, columns }) => [name, columns.map((column) => [column.name, column.type])]));
}

/** Ignores SQL comments, whitespace and descriptions. */
function indexSteps({ jobs, tables }: Plan): Map<string, unknown> {
  return new Map(
    jobs.flatMap(({ name, steps }) =>
      steps.map(({ table, definition, checks, sources }) => [
        table,
        [
          name,
          definition,
          tables[table]?.location,
          checks.map((check) => [check.severity, canonicalText(check.failedRows.sql)]),
          sources.map((source) => tables[source] && getSignature(tables[source])),
        ],
      ]),
    ),
  );
}

function indexQueries({ queries }: Plan): Map<string, unknown> {
  return new Map(queries.map(({ name, sql }) => [name, canonicalText(sql)]));
}
