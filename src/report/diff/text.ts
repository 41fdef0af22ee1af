/** Formats a diff as text for a terminal, or as Markdown for a pull request. */
import type { Row } from "../../duckdb/json-values";
import type { RowComparison } from "../../executor/compare-rows";
import type { TableChange } from "../../planner/diff";
import { formatCount, formatDollars } from "../format";
import type { Diff } from ".";

interface Block {
  heading: string;
  lines: string[];
}

const MAX_EXAMPLE_LENGTH = 200;

export function formatDiffAsText(diff: Diff, ref: string): string {
  const blocks = buildBlocks(diff).map(({ heading, lines }) =>
    [heading, ...lines.map((line) => `  ${line}`)].join("\n"),
  );
  return [...blocks, formatSummary(diff, ref)].join("\n\n");
}

export function formatDiffAsMarkdown(diff: Diff, ref: string): string {
  const blocks = buildBlocks(diff).map(({ heading, lines }) =>
    [`**${escapeMarkdown(heading)}**`, "", ...lines.map((line) => `- ${escapeMarkdown(line)}`)].join("\n"),
  );
  return ["### Data lake changes", escapeMarkdown(formatSummary(diff, ref)), ...blocks].join("\n\n");
}

/** Prevents names and values from becoming markup, links or mentions. An underscore inside a word needs no escape. */
function escapeMarkdown(text: string): string {
  return text.replace(/[\\`*[\]<>|~&$#!]|(?<![a-z0-9])_|_(?![a-z0-9])/gi, "\\$&").replaceAll("@", "@<!-- -->");
}

function formatSummary({ tables, views, cost }: Diff, ref: string): string {
  const risks = [...Map.groupBy(tables, ({ risk }) => risk)].map(([risk, group]) => `${group.length} ${risk}`);
  const affected = `${formatCount(tables.length, "table")}${risks.length > 0 ? ` (${risks.join(", ")})` : ""}`;
  const costText =
    cost.change === 0
      ? `stays at ${formatDollars(cost.after)} a month`
      : `goes from ${formatDollars(cost.before)} to ${formatDollars(cost.after)} a month`;
  return `Against ${ref}, the edit reaches ${affected} and ${formatCount(views.length, "view")}. The estimated cost ${costText}.`;
}

function buildBlocks({ tables, views, grants }: Diff): Block[] {
  const addedGrants = [...Map.groupBy(grants, ({ role }) => role)].map(([role, ofRole]) => {
    const kinds = [...Map.groupBy(ofRole, ({ access }) => access)];
    return `${role}: ${kinds.map(([access, group]) => `${access} ${group.map(({ to }) => to).join(", ")}`).join("; ")}`;
  });
  return [
    ...tables.map((table) => ({
      heading: `${table.table}: ${table.risk}`,
      lines: [...formatChange(table), ...formatRows(table.rows)],
    })),
    ...views.map((view) => ({ heading: `${view.table}: view`, lines: formatChange(view) })),
    ...(addedGrants.length > 0 ? [{ heading: "Grants gained", lines: addedGrants }] : []),
  ];
}

function formatChange({ change, reason, columns }: TableChange): string[] {
  const retyped = columns.retyped.map(({ column, from, to }) => `${column} (${from} to ${to})`);
  const lists = {
    Added: columns.added,
    Dropped: columns.dropped,
    Retyped: retyped,
    "Other values in": columns.changed,
  };
  const listed = Object.entries(lists).flatMap(([label, names]) =>
    names.length > 0 ? `${label}: ${names.join(", ")}` : [],
  );
  return [`${reason.replace(/^it/, "It")}.`, ...(change === "changed" ? listed : [])];
}

function formatRows(rows: RowComparison | undefined): string[] {
  if (!rows) return [];
  if ("problem" in rows) return [`Rows not compared: ${rows.problem}`];
  const { added, removed, changed, key, examples } = rows;
  const formatRow = (row: Row, names = Object.keys(row)): string =>
    names.map((name) => `${name} = ${JSON.stringify(row[name])}`).join(", ");
  const formatDifferences = ({ before, after }: { before: Row; after: Row }): string =>
    Object.keys(after)
      .map((name) => [name, JSON.stringify(before[name]), JSON.stringify(after[name])])
      .flatMap(([name, from, to]) => (from === to ? [] : `${name} ${from} to ${to}`))
      .join(", ");
  const lines = [
    ...examples.added.map((row) => `added: ${formatRow(row)}`),
    ...examples.removed.map((row) => `removed: ${formatRow(row)}`),
    ...examples.changed.map((pair) => `changed: ${formatDifferences(pair)}, where ${formatRow(pair.after, key)}`),
  ];
  return [
    `Rows: ${added} added, ${removed} removed, ${changed} changed`,
    ...lines.map((line) => (line.length > MAX_EXAMPLE_LENGTH ? `${line.slice(0, MAX_EXAMPLE_LENGTH)}...` : line)),
  ];
}
