/** The verdicts, counted. */
import { readOverrides, listFiles, GROUPS, getGroup, readStatements } from "./suite";
import type { Judgement } from "./verdicts";

const formatNumber = (count: number) => count.toLocaleString("en");

function formatTable(rows: (string | number)[][]) {
  const [heading = [], ...body] = rows.map((row) =>
    row.map((cell) => (typeof cell === "number" ? formatNumber(cell) : cell)),
  );
  const rule = heading.map((_, i) => (i === 0 ? "---" : "--:"));
  return [heading, rule, ...body].map((row) => `| ${row.join(" | ")} |`).join("\n");
}

const filterByGroup = (all: Judgement[], group: string) =>
  all.filter(({ id }) => group === "all" || getGroup(id) === group);

export const countSameByGroup = (all: Judgement[]) =>
  Object.fromEntries(GROUPS.map((group) => [group, filterByGroup(all, group).filter(isSame).length]));

const isSame = ({ verdict }: Judgement) => verdict === "same";
const isWrongWith = (pattern: RegExp) => (each: Judgement) =>
  each.verdict === "wrong" && pattern.test(each.detail ?? "");

const ROWS: [label: string, answered: boolean, test: (each: Judgement) => boolean][] = [
  ["**Spark answers**", true, () => true],
  ["same rows and types", true, isSame],
  ["refused by name", true, ({ verdict }) => verdict === "refused"],
  ["wrong: same rows, other types", true, isWrongWith(/^other types/)],
  ["wrong: other rows", true, isWrongWith(/^other (rows|order)/)],
  ["wrong: an error", true, isWrongWith(/^(?!other )/)],
  ["**Spark fails**", false, () => true],
  ["rejected too", false, ({ verdict }) => verdict === "rejected"],
  ["refused by name", false, ({ verdict }) => verdict === "refused"],
  ["wrong: accepted", false, isWrongWith(/^/)],
];

const formatShare = (all: Judgement[]) =>
  `${((100 * all.filter(isSame).length) / (all.filter(({ answered }) => answered).length || 1)).toFixed(1)}%`;

/** A column for each set of verdicts. */
export function formatVerdictTable(columns: Record<string, Judgement[]>) {
  const sets = Object.values(columns);
  const counts = ROWS.map(([label, answered, test]) => [
    label,
    ...sets.map((all) => all.filter((each) => each.answered === answered && test(each)).length),
  ]);
  return formatTable([
    ["Queries", ...Object.keys(columns)],
    ...counts,
    ["**Same, of those answered**", ...sets.map(formatShare)],
  ]);
}

export const groupJudgements = (all: Judgement[], groups = [...GROUPS, "all"]) =>
  Object.fromEntries(groups.map((group) => [group, filterByGroup(all, group)]));

export function formatExclusionTable() {
  const counts = new Map<string, number>();
  for (const file of listFiles()) {
    for (const { exclusionReason: reason } of readStatements(file)) {
      if (reason) counts.set(reason, (counts.get(reason) ?? 0) + 1);
    }
  }
  const changed = `For ${readOverrides().size} of the queries judged, Spark's answer under a job's settings replaces the file's.`;
  return `${formatTable([["Left out", "Statements"], ...counts])}\n\n${changed}`;
}
