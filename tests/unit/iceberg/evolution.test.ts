import { expect } from "chai";
import { rejects } from "node:assert/strict";
import { connect, TestTable } from "./support";

describe("an Iceberg table whose program is edited", () => {
  it("adds, reorders and widens columns without rewriting a file", async () => {
    const first = new TestTable(
      { id: "int", price: "decimal(5,2)", weight: "float", shop: "int" },
      { partitionBy: ["shop"] },
    );
    await first.append("VALUES (1, 1.25, 0.5, 7)");
    const second = first.withPlan({
      note: "string",
      weight: "double",
      price: "decimal(20,2)",
      id: "bigint",
      shop: "bigint",
    });
    const old = [null, 0.5, "1.25", "1", "7"];
    expect(await second.queryRows()).to.deep.equal([old]);
    await second.append("VALUES ('new', 0.1, 123456789012.25, 5000000000, 6000000000)");
    expect(await second.queryRows()).to.deep.equal([["new", 0.1, "123456789012.25", "5000000000", "6000000000"], old]);
    expect(second.listDirectory("data")).to.have.length(2);
  });

  it("adds and widens fields at any depth, and keeps null parents null", async () => {
    const type = (fields: string) => `struct<items:array<struct<${fields}>>,tags:map<string,struct<${fields}>>>`;
    const first = new TestTable({ id: "int", body: type("a:int") });
    await first.append(
      "VALUES (1, {items: [{a: 1}, NULL], tags: MAP {'k': {a: 2}}}), (2, NULL), (3, {items: NULL, tags: NULL})",
    );
    const second = first.withPlan({ id: "int", body: type("b:string,a:bigint") });
    await second.append("VALUES (4, {items: [{b: 'x', a: 3}], tags: MAP {}})");
    expect(await second.queryRows()).to.deep.equal([
      [1, { items: [{ b: null, a: "1" }, null], tags: [{ key: "k", value: { b: null, a: "2" } }] }],
      [2, null],
      [3, { items: null, tags: null }],
      [4, { items: [{ b: "x", a: "3" }], tags: [] }],
    ]);
  });

  it("does not restore the values of a dropped column or field whose name is reused", async () => {
    const original = new TestTable({ id: "int", note: "string", place: "struct<x:int,y:int>" });
    await original.append("VALUES (1, 'old', {x: 1, y: 2})");
    const reduced = original.withPlan({ id: "int", place: "struct<y:int>" });
    await reduced.append("VALUES (2, {y: 3})");
    expect(await reduced.queryRows()).to.deep.equal([
      [1, { y: 2 }],
      [2, { y: 3 }],
    ]);
    await original.append("VALUES (3, 'new', {x: 4, y: 5})");
    expect(await original.queryRows()).to.deep.equal([
      [1, null, { x: null, y: 2 }],
      [2, null, { x: null, y: 3 }],
      [3, "new", { x: 4, y: 5 }],
    ]);
  });

  for (const [from, value, to, other, expectedChange] of [
    ["bigint", "1", "int", "2", '"v" from bigint to int'],
    ["int", "1", "string", "'a'", '"v" from int to string'],
    ["decimal(5,2)", "1", "decimal(9,3)", "2", '"v" from decimal(5,2) to decimal(9,3)'],
    ["date", "'2026-01-01'", "timestamp", "'2026-01-02'", '"v" from date to timestamp'],
    ["struct<a:int>", "{a: 1}", "struct<a:double>", "{a: 2}", '"v.a" from int to double'],
    ["map<int,int>", "MAP {1: 1}", "map<bigint,int>", "MAP {2: 2}", '"v" from map<int,int> to map<bigint,int>'],
  ] as const) {
    it(`changes ${from} to ${to} only when every file is replaced`, async () => {
      const first = new TestTable({ id: "int", v: from });
      await first.append(`VALUES (1, ${value})`);
      const stored = await first.queryRows();
      const second = first.withPlan({ id: "int", v: to });
      await rejects(second.append(`VALUES (2, ${other})`), ({ message }: Error) =>
        message.includes(`shop.orders cannot change ${expectedChange}`),
      );
      expect(await first.queryRows()).to.deep.equal(stored);
      await second.replace(`VALUES (2, ${other})`, { runDate: "2026-01-02" });
      expect(await second.queryIds()).to.deep.equal([2]);
      expect(await first.queryRows({ runDate: "2026-01-01" })).to.deep.equal(stored);
    });
  }

  it("reads a stored value as another type only if the cast is lossless", async () => {
    const table = new TestTable({ id: "int", v: "array<double>" });
    await table.append("VALUES (1, [2.0])");
    const original = table.withPlan({ id: "tinyint", v: "array<int>" });
    expect(await original.queryRows()).to.deep.equal([[1, [2]]]);
    await table.append("VALUES (2, [2.5])");
    await rejects(original.queryRows(), /stored a value of "v" .*does not fit its planned type, array<int>/);
  });

  it("changes its partitions only when every file is replaced", async () => {
    const first = new TestTable({ id: "int", day: "date" });
    await first.append("VALUES (1, '2026-01-01')");
    const second = first.withPlan(first.columns, { partitionBy: ["day"] });
    await rejects(second.append("VALUES (2, '2026-01-02')"), /cannot change its partitions from \(none\) to \(day\)/);
    await second.replace("VALUES (2, '2026-01-02')");
    expect((await second.store.open())!.files.map(({ partition }) => partition)).to.deep.equal(["day=2026-01-02/"]);
  });

  it("reports the stored layout, regardless of the current plan", async () => {
    const first = new TestTable({ id: "tinyint", gone: "array<string>", day: "date" }, { partitionBy: ["day"] });
    await first.append("VALUES (1, [], '2026-01-01')");
    const { store } = first.withPlan({ id: "tinyint", day: "string" }, { partitionBy: [] });
    expect(await store.getLayout(await connect(), (await store.open())!)).to.deep.equal({
      columns: first.plan.columns,
      partitionBy: ["day"],
    });
  });
});
