import { expect } from "chai";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { createTempDirectory } from "../support/files";
import {
  EVERY_TYPE,
  EVERY_VALUE,
  NO_MAINTENANCE,
  SPECIAL_PARTITION_ROWS,
  SPECIAL_STRINGS,
  TestTable,
} from "../unit/iceberg/support";
import { usePyIceberg } from "./support/pyiceberg";

describe("PyIceberg, on tables that Node wrote", () => {
  const python = usePyIceberg();

  it("reads every type", async () => {
    const table = new TestTable(EVERY_TYPE);
    await table.append(EVERY_VALUE);
    const rows = await python`read(${table.directory})`;
    // PyIceberg turns a null list or map of structs into an empty one, so PyArrow says what the file holds there.
    const file = join(table.directory, "data", table.listDirectory("data")[0]!);
    Object.assign(rows[2], await python`pq.read_table(${file}, columns=["list", "lookup"]).to_pylist()[2]`);
    const byColumn = Object.fromEntries(
      Object.keys(EVERY_TYPE).map((name) => [name, rows.map((row: any) => row[name])]),
    );
    expect(byColumn).to.deep.equal({
      id: [1, 2, 3],
      flag: [true, false, null],
      tiny: [-128, 127, null],
      small: [-32768, 32767, null],
      big: ["-9223372036854775808", "9223372036854775807", null],
      single: [-0.5, 2.5, null],
      wide: [-1.5, 1e300, null],
      cents: ["-999.99", "1.28", null],
      money: ["-1.2345", "0.0000", null],
      huge: ["-9999999999999999999999999999.9999999999", "0.0000000001", null],
      text: ["", "😀 a text of more than sixteen characters", null],
      bytes: ["00ff", "", null],
      day: ["0001-01-01", "9999-12-31", null],
      moment: ["1969-12-31 23:59:59.000001", "2026-03-04 05:06:07.800000", null],
      list: [[{ n: 1, words: ["a", null] }, null], [], null],
      lookup: [[["k", { n: "9007199254740993" }]], [], null],
      place: [{ name: "é", point: { x: 0.25, since: "2026-01-02" } }, { name: null, point: null }, null],
    });
  });

  it("skips files by their statistics, and never one that holds a match", async () => {
    const table = new TestTable(EVERY_TYPE);
    for (const id of [1, 2, 3]) await table.append(`FROM (${EVERY_VALUE}) WHERE col0 = ${id}`);
    // Enough further commits for the manifests to be merged, which must keep the statistics.
    const padding = `SELECT * REPLACE (4 AS col0, 0.0 AS col6) FROM (${EVERY_VALUE}) WHERE col0 = 3`;
    for (let more = 0; more < 11; more++) await table.append(padding);
    for (const [condition, id] of Object.entries({
      "flag = true": 1,
      "tiny < 0": 1,
      "big = 9223372036854775807": 2,
      "cents = -999.99": 1,
      "cents = 1.28": 2,
      "huge = 0.0000000001": 2,
      "text = ''": 1,
      "text = '😀 a text of more than sixteen characters'": 2,
      "day = '0001-01-01'": 1,
      "moment = '1969-12-31T23:59:59.000001'": 1,
      "moment = '2026-03-04T05:06:07.8'": 2,
      "place.name = 'é'": 1,
      "wide is null": 3,
    })) {
      const found =
        await python`read_ids(${table.directory}, row_filter=${condition}), count_scanned_files(${table.directory}, ${condition})`;
      expect(found, condition).to.deep.equal([[id], 1]);
    }
  });

  it("finds a NaN, and a long text, far into a file", async () => {
    const table = new TestTable({ id: "int", wide: "double", text: "string" });
    await table.append(
      "SELECT i, if(i = 200000, 'NaN'::DOUBLE, 1), if(i = 200000, repeat('é', 400), 'a') FROM range(300000) AS t(i)",
    );
    for (const condition of ["wide is nan", "text > 'b'"]) {
      expect(
        await python`read_ids(${table.directory}, row_filter=${condition}, selected_fields=("id",))`,
      ).to.deep.equal([200000]);
    }
  });

  it("finds each odd partition value, in its one file", async () => {
    const table = new TestTable({ id: "int", city: "string" }, { partitionBy: ["city"] });
    await table.append(SPECIAL_PARTITION_ROWS);
    const found = await python`
      from pyiceberg.expressions import EqualTo, IsNull
      conditions = [*(EqualTo("city", text) for text in ${SPECIAL_STRINGS}), IsNull("city")]
      [(read_ids(${table.directory}, row_filter=each), count_scanned_files(${table.directory}, each)) for each in conditions]`;
    expect(found).to.deep.equal([...SPECIAL_STRINGS, null].map((_, id) => [[id], 1]));
  });

  it("reads the partition summaries of the manifest list", async () => {
    const table = new TestTable(
      { id: "int", day: "date", shop: "bigint", paid: "boolean" },
      { partitionBy: ["day", "shop", "paid"] },
    );
    await table.append("VALUES (1, '1969-12-31', 10, true), (2, '2026-01-05', -9, NULL)");
    const [{ partition_summaries }] = await python`register(${table.directory}).inspect.manifests().to_pylist()`;
    expect(partition_summaries.map(Object.values)).to.deep.equal([
      [false, false, "1969-12-31", "2026-01-05"],
      [false, false, "-9", "10"],
      [true, false, "true", "true"],
    ]);
  });

  it("follows edits of the schema and the partitions, and a rollback over them", async () => {
    const first = new TestTable(
      { id: "int", gone: "string", place: "struct<x:float>", shop: "int" },
      { partitionBy: ["shop"] },
    );
    await first.append("VALUES (1, 'a', {x: 0.5}, 7)");
    const second = first.withPlan({ id: "bigint", place: "struct<y:int,x:double>", shop: "bigint" });
    await second.append("VALUES (2, {y: 1, x: 0.1}, 8)", { runDate: "2026-01-02" });
    const both = [
      { id: 1, place: { y: null, x: 0.5 }, shop: 7 },
      { id: 2, place: { y: 1, x: 0.1 }, shop: 8 },
    ];
    expect(await python`read(${first.directory}, row_filter="shop >= 7")`).to.deep.equal(both);

    await first.withPlan({ id: "int", shop: "string" }).replace("VALUES (3, 'x')", { runDate: "2026-01-03" });
    expect(await python`read(${first.directory}, row_filter="shop = 'x'")`).to.deep.equal([{ id: 3, shop: "x" }]);
    await first.store.rollback({ runDate: "2026-01-02" });
    expect(await python`read(${first.directory})`).to.deep.equal(both);
  });

  it("reads every snapshot that maintenance has retained, after the table has moved", async () => {
    const maintenance = { ...NO_MAINTENANCE, snapshotDays: 0, keepSnapshots: 3, orphanDays: -1, smallFiles: 2 };
    const table = new TestTable({ id: "int", part: "int" }, { partitionBy: ["part"], maintenance });
    const upTo = (count: number) => [...Array(count).keys()];
    for (const id of upTo(20)) await table.append(`VALUES (${id}, ${id % 16})`);
    const moved = table.withDirectory(join(createTempDirectory(), "moved #1 100%"));
    renameSync(table.directory, moved.directory);
    await moved.append("VALUES (20, 20)");
    const snapshots = (await moved.store.getHistory()).map(({ snapshot }) => snapshot);
    const found = await python`[read_ids(${moved.directory}, snapshot_id=int(id)) for id in ${snapshots}]`;
    expect(found).to.deep.equal([upTo(21), upTo(20), upTo(19)]);
  });
});
