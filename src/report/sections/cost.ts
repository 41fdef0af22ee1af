import type { CostEstimate, TaskCost } from "../cost";
import type { Assumption } from "../cost/assumptions";
import { formatDecimal, formatDollars } from "../format";
import { html, type Content } from "../markup";
import type { ReportModel } from "../model";
import { renderBadge, renderGrid, renderLink, renderPanel, renderTiles, type Section } from "./elements";

const BASES: Record<Assumption["basis"], [colorClass: string, text: string]> = {
  quoted: ["neutral", "quoted by others"],
  unconfirmed: ["warning", "unconfirmed"],
  guess: ["outlined", "guess"],
  yours: ["passed", "yours"],
};

export function renderCostSection(models: ReportModel[], cost: CostEstimate): Section {
  const rows = [
    ...cost.tasks.map((task) => [...renderTaskCells(models, task), ...renderMonthCells(task.perMonth, cost)]),
    ...cost.monthly.map(({ item, quantity, perMonth }) => [
      item,
      quantity,
      "",
      "",
      "",
      "",
      ...renderMonthCells(perMonth, cost),
    ]),
  ];
  const headings = ["Item", "Size", "#Minutes", "#A run", "Schedule", "#Runs a month", "#A month", "Share"];
  const assumptions = cost.assumptions.map(({ key, value, meaning, basis }) => [
    html`<code>${key}</code>`,
    value,
    meaning,
    renderBadge(...BASES[basis]),
  ]);
  return {
    id: "cost",
    title: "Cost",
    lead: "An estimate in US dollars, at prices for us-east-1. Run times are assumed, not measured, and no figure has been checked against an AWS bill.",
    body: [
      renderTiles([
        [formatDollars(cost.perRun), "One run of everything"],
        [formatDollars(cost.perMonth), "A month"],
      ]),
      renderPanel(rows.length, renderGrid(headings, rows)),
      html`<h3>Prices and assumptions</h3>
        <p class="lead">
          Change any with <code>--assume KEY=VALUE</code>, and one job's run time with
          <code>--assume jobMinutes.NAME=VALUE</code>. Glue bills at least 1 minute for a job and 10 for a crawler. Left
          out: retries, requests to S3, KMS and the catalog, logs, metrics, data transfer and tax.
        </p>`,
      renderPanel(assumptions.length, renderGrid(["Key", "#Value", "Meaning", "Basis"], assumptions)),
    ],
  };
}

function renderTaskCells(models: ReportModel[], task: TaskCost): Content[] {
  const { lake, kind, name, schedules } = task;
  const anchor = (models.find(({ plan }) => plan.name === lake) as ReportModel).getAnchor(kind, name);
  return [
    [renderLink({ name, anchor }), kind !== "job" && [" ", renderBadge("outlined", kind)]],
    task.capacity,
    formatDecimal(task.minutes),
    [formatDollars(task.perRun), task.fullRefresh && ` (${formatDollars(task.fullRefresh.perRun)} in full)`],
    schedules.length > 0 ? schedules.map((cron) => html`<code class="line">${cron}</code>`) : "on demand",
    formatDecimal(task.runsPerMonth),
  ];
}

function renderMonthCells(amount: number, { perMonth }: CostEstimate): Content[] {
  const percent = perMonth > 0 ? Math.round((100 * amount) / perMonth) : 0;
  return [
    formatDollars(amount),
    html`<progress max="100" value="${percent}" aria-label="Share" title="${percent}%"></progress>`,
  ];
}
