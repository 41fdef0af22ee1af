/** The report's diagrams as Mermaid, in the fenced blocks that GitHub and GitLab draw. */
import type { Plan, StarPlan } from "../planner/plan";
import { buildLineageGraph } from "./diagrams/lineage-graph";
import { ReportModel, getStarTables, type KeyedColumn } from "./model";

export function renderMermaid(lakes: Plan[]): string {
  const sections = lakes.flatMap((plan, index) => {
    const model = new ReportModel(plan, index);
    return [
      renderSection(`Lineage of ${plan.name}`, renderFlowchart(model)),
      ...plan.stars.map((star) => renderSection(`Star schema ${star.name}`, renderEntityDiagram(model, star))),
    ];
  });
  return sections.join("\n\n");
}

function renderSection(title: string, lines: string[]): string {
  return [`## ${encodeText(title, "&#")}`, "", "```mermaid", ...lines, "```"].join("\n");
}

function renderFlowchart(model: ReportModel): string[] {
  const { level, bands, nodes, edges } = buildLineageGraph(model);
  const subgraphs = bands.flatMap((band, bandIndex) => [
    `  subgraph zone${bandIndex}[${quoteLabel(band)}]`,
    ...nodes.flatMap((node, index) => {
      const label = level === "table" ? node.name : `${node.name} (${node.detail})`;
      return node.band === band ? `    n${index}[${quoteLabel(label)}]` : [];
    }),
    "  end",
  ]);
  return [
    "flowchart LR",
    ...subgraphs,
    ...edges.map(({ from, to, isLookup }) => `  n${from} ${isLookup ? "-.->" : "-->"} n${to}`),
  ];
}

function renderEntityDiagram(model: ReportModel, star: StarPlan): string[] {
  const entities = getStarTables(model, star).flatMap(({ name, columns }) => [
    `  "${name}" {`,
    ...columns.map((column) => `    ${renderAttribute(column)}`),
    "  }",
  ]);
  const relationships = star.relationships.map(({ from, column, to }) => `  "${to}" ||--o{ "${from}" : "${column}"`);
  return ["erDiagram", ...entities, ...relationships];
}

const WORD_JOINER = "\u2060";

/** Mermaid takes one word for a type, has no marker for a natural key, and parses a column named `pk` as a marker. */
function renderAttribute({ name, type, keys, comment }: KeyedColumn): string {
  const marks = keys.filter((key) => key !== "NK").join(", ");
  const note = [keys.includes("NK") && "Natural key", comment].filter(Boolean).join(". ");
  const word = /^[pfu]k$/.test(name) ? WORD_JOINER + name : name;
  return [/\w+/.exec(type)?.[0], word, marks, note && quoteLabel(note)].filter(Boolean).join(" ");
}

/** Mermaid parses `direction TB` even between quotes. */
function quoteLabel(text: string): string {
  return `"${encodeText(text, "#").replace(/(?<=direction) /gi, "#32;")}"`;
}

/**
 * Encodes as a character reference whatever Markdown, HTML or Mermaid could parse as markup, except `_` inside a word.
 */
function encodeText(text: string, prefix: string): string {
  return text
    .replace(/[\s\p{Cc}]+/gu, " ")
    .replace(
      /[^\p{L}\p{N} .,()·_-]|(?<![a-z\d])_|_(?![a-z\d])/giu,
      (character) => `${prefix}${character.codePointAt(0)};`,
    );
}
