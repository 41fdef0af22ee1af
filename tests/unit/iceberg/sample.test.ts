import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { evaluateStack } from "pulumi-datalake/testing";
import { runLakes } from "../../../src/executor";
import { rollBackTable } from "../../../src/executor/history";
import { queryLakes } from "../../../src/executor/query";
import { PROJECT_ROOT, createTempDirectory } from "../../support/files";

const DAYS = ["05", "06", "07"];

function readChanges(day: string) {
  const text = readFileSync(join(PROJECT_ROOT, `data/crm/customer_changes/2026/01/${day}/changes.csv`), "utf8");
  const lines = text
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => line.split(","));
  return lines.map(([id, seq, op, city, tier]) => ({
    customer_id: Number(id),
    seq: Number(seq),
    op,
    city: city || null,
    tier,
  }));
}

/** Returns the rows that result from applying the changes in sequence order. */
function replayChanges(days: string[]) {
  const changes = days.flatMap(readChanges).sort((a, b) => a.seq - b.seq);
  const latest = new Map(changes.map((change) => [change.customer_id, change]));
  return [...latest.values()].filter(({ op }) => op !== "D");
}

describe("the sample change feed", () => {
  it("has a change that arrives after its customer's delete, and one that arrives twice", () => {
    const deleted = ["05", "06"].flatMap(readChanges).filter(({ op }) => op === "D");
    const late = readChanges("07").filter(({ op }) => op !== "D");
    expect(late.some((change) => deleted.some(({ customer_id }) => customer_id === change.customer_id))).to.equal(true);
    const numbers = DAYS.flatMap(readChanges).map(({ seq }) => seq);
    expect(new Set(numbers).size).to.be.below(numbers.length);
  });

  it("is merged day by day, and rolled back", async () => {
    const root = createTempDirectory();
    const { lakes } = await evaluateStack({ cwd: PROJECT_ROOT, config: { pipelines: ["crm"] } });
    const customers = async () => (await queryLakes(lakes, "select * from trusted.crm_customers", { root })).rows;
    for (const [index, day] of DAYS.entries()) {
      await runLakes(lakes, { root, runDate: `2026-01-${day}` });
      expect(await customers()).to.have.deep.members(replayChanges(DAYS.slice(0, index + 1)));
    }
    await rollBackTable(lakes, "trusted.crm_customers", { runDate: "2026-01-05" }, { root });
    expect(await customers()).to.have.deep.members(replayChanges(["05"]));
  });
});
