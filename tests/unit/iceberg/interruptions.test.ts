import { expect } from "chai";
import { rejects } from "node:assert/strict";
import fs from "node:fs";
import { mock } from "node:test";
import { NO_MAINTENANCE, TestTable } from "./support";

/** Simulates a killed process: file operation number `step` and all later ones fail. Returns whether one did. */
async function runWithFaultInjection(step: number, action: () => Promise<unknown>) {
  let changes = 0;
  mock.method(process, "emitWarning", () => {});
  for (const name of ["writeFileSync", "renameSync", "linkSync", "copyFileSync", "rmSync"] as const) {
    const change: any = fs[name];
    mock.method(fs, name, (...args: unknown[]) => (++changes >= step ? expect.fail("killed") : change(...args)));
  }
  await action()
    .catch((error) => expect(error.message).to.equal("killed"))
    .finally(() => mock.restoreAll());
  return changes >= step;
}

describe("an interrupted commit to an Iceberg table", () => {
  it("leaves the old table or the new one, with its manifest and tombstones, at every step", async () => {
    const maintenance = { ...NO_MAINTENANCE, snapshotDays: 0, keepSnapshots: 1, smallFiles: 2 };
    const [old, next] = [
      [[1], "old", [[1]]],
      [[1, 2], "new", [[2]]],
    ];
    const outcomes: string[] = [];
    for (let wasInterrupted = true, step = 1; wasInterrupted; step++) {
      const table = new TestTable({ id: "int" }, { maintenance });
      await table.append("VALUES (1)", { fingerprint: "old", deletedKeys: "SELECT 1" });
      wasInterrupted = await runWithFaultInjection(
        step,
        await table.prepareCommit("VALUES (2)", { fingerprint: "new", deletedKeys: "SELECT 2" }),
      );
      const { fingerprint } = (await table.store.open())!.manifest!;
      const ids = await table.queryIds();
      expect([ids, fingerprint, await table.queryTombstones()]).to.be.deep.oneOf([old, next]);
      outcomes.push(fingerprint);

      await table.store.recover();
      const hint = fs.readFileSync(`${table.directory}/metadata/version-hint.text`, "utf8");
      expect(table.listDirectory("metadata").findLast((name) => name.endsWith(".json"))).to.equal(
        `v${hint}.metadata.json`,
      );
    }
    expect(outcomes.join(" ")).to.match(/^(old ){4,}(new ){10,}new$/);
  });

  it("leaves the whole table or none at every step of dropping it", async () => {
    const outcomes = [];
    for (let wasInterrupted = true, step = 1; wasInterrupted; step++) {
      const table = new TestTable({ id: "int" });
      await table.append("VALUES (1)");
      await table.append("VALUES (2)");
      wasInterrupted = await runWithFaultInjection(step, () => table.store.drop());
      outcomes.push((await table.queryIds()).join() || "none");
    }
    expect(outcomes.join(" ")).to.match(/^(1,2 )+(none )+none$/);
  });

  it("has no effect if another writer committed first, even to a new table", async () => {
    const table = new TestTable({ id: "int" });
    for (const id of [1, 2]) {
      const commits = [await table.prepareCommit(`VALUES (${id})`), await table.prepareCommit(`VALUES (${id})`)];
      const results = await Promise.allSettled(commits.map((commit) => commit()));
      const errorMessages = results.flatMap((result) => (result.status === "rejected" ? [result.reason.message] : []));
      expect(errorMessages).to.have.length(1);
      expect(errorMessages[0]).to.match(/Another writer committed to shop.orders first/);
    }
    expect(await table.queryIds()).to.deep.equal([1, 2]);
  });

  it("has no effect after a rollback, or once its staged files have been discarded", async () => {
    const table = new TestTable({ id: "int" });
    await table.append("VALUES (1)");
    await table.append("VALUES (2)", { runDate: "2026-01-02" });
    const commitAfterRollback = await table.prepareCommit("VALUES (3)");
    await table.store.rollback({ runDate: "2026-01-01" });
    await rejects(commitAfterRollback(), /Another writer/);
    const discarded = await table.prepareCommit("VALUES (4)");
    await table.store.recover();
    await rejects(discarded(), /Another writer/);
    expect(await table.queryIds()).to.deep.equal([1]);
  });
});
