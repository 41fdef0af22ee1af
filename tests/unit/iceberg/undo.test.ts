import { expect } from "chai";
import { rejects } from "node:assert/strict";
import { connect, withClockAdvanced, NO_MAINTENANCE, TestTable } from "./support";

describe("undoing commits to an Iceberg table", () => {
  it("restores the rows, manifest, tombstones, schema and partitions, and continues from them", async () => {
    const first = new TestTable({ id: "int", note: "string", day: "date" }, { partitionBy: ["day"] });
    await first.append("VALUES (1, 'kept', '2026-01-01')", { fingerprint: "good", deletedKeys: "SELECT 7" });
    const second = first.withPlan({ id: "string" }, { partitionBy: [] });
    await second.replace("VALUES ('2')", { runDate: "2026-01-02", fingerprint: "bad", deletedKeys: "SELECT 8" });

    expect(await second.store.rollback({ runDate: "2026-01-01" })).to.include({
      runDate: "2026-01-01",
      rows: 1,
      current: true,
    });
    const opened = (await second.store.open())!;
    expect(opened.manifest!.fingerprint).to.equal("good");
    expect(await second.queryTombstones()).to.deep.equal([[7]]);
    expect(await second.store.getLayout(await connect(), opened)).to.deep.equal({
      columns: first.plan.columns,
      partitionBy: ["day"],
    });

    await first.append("VALUES (3, 'next', '2026-01-03')", { runDate: "2026-01-03" });
    expect(await first.queryRows()).to.deep.equal([
      [1, "kept", "2026-01-01"],
      [3, "next", "2026-01-03"],
    ]);
    const history = await first.store.getHistory();
    expect(history.map(({ runDate, rows, current }) => [runDate, rows, current])).to.deep.equal([
      ["2026-01-03", 2, true],
      ["2026-01-02", 1, false],
      ["2026-01-01", 1, false],
    ]);
    await first.store.rollback({ snapshot: history[1]!.snapshot! });
    expect(await second.queryRows()).to.deep.equal([["2"]]);
  });

  it("selects the last commit of the nearest run date, and not a later rerun of an earlier one", async () => {
    const table = new TestTable({ id: "int" });
    for (const [id, day] of [
      [1, 1],
      [2, 3],
      [3, 3],
      [4, 5],
      [5, 1],
    ])
      await table.replace(`VALUES (${id})`, { runDate: `2026-01-0${day}` });
    expect(await table.queryIds({ runDate: "2026-01-04" })).to.deep.equal([3]);
    expect(await table.queryIds({ runDate: "2026-01-01" })).to.deep.equal([5]);
  });

  it("resolves a timestamp to the snapshot that was current then, rollbacks included", async () => {
    const table = new TestTable({ id: "int" });
    await table.replace("VALUES (1)");
    await withClockAdvanced(2, () => table.replace("VALUES (2)", { runDate: "2026-01-02" }));
    await withClockAdvanced(4, () => table.store.rollback({ runDate: "2026-01-01" }));
    const queryIdsAfterDays = (days: number) =>
      table.queryIds({ timestamp: new Date(Date.now() + days * 86_400_000).toISOString() });
    expect([await queryIdsAfterDays(1), await queryIdsAfterDays(3), await queryIdsAfterDays(5)]).to.deep.equal([
      [1],
      [2],
      [1],
    ]);
    await rejects(queryIdsAfterDays(-1), /shop.orders has no snapshot as of/);
  });

  it("reports that a snapshot has expired, and changes nothing", async () => {
    const table = new TestTable(
      { id: "int" },
      { maintenance: { ...NO_MAINTENANCE, snapshotDays: 0, keepSnapshots: 1 } },
    );
    await table.replace("VALUES (1)");
    const { snapshot } = (await table.store.getHistory())[0]!;
    await withClockAdvanced(1, () => table.replace("VALUES (2)", { runDate: "2026-01-02" }));
    for (const to of [{ snapshot: snapshot! }, { runDate: "2026-01-01" }]) {
      await rejects(
        table.store.rollback(to),
        /or it has expired. The oldest that it keeps is from .* datalake history shop.orders/,
      );
    }
    expect(await table.queryIds()).to.deep.equal([2]);
  });
});
