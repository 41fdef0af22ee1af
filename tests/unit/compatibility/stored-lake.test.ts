import { expect } from "chai";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { runLakes } from "../../../src/executor";
import { queryLakes } from "../../../src/executor/query";

import { withGivenRows } from "../../../src/testing/given-rows";
import { deleteManifest } from "../../store/contract";
import { TestLake, type Program } from "../../store/lake";
import { PROJECT_ROOT, createTempDirectory, writeFiles } from "../../support/files";
import { toTuples } from "../../support/lakes";
import { ORDERS, planStoredLake } from "./stored-lake";

const FIXTURE = join(PROJECT_ROOT, "tests/fixtures/lake-0.1");
const NEW_ORDER = { id: 4, customer: "b", city: "Quito", amount: "4.40", at: "2026-01-03 09:00:00" };

describe("a lake that version 0.1 wrote", () => {
  it("opens and continues under today's plan of the same program", async () => {
    const [plan, root] = [await planStoredLake(), createTempDirectory()];
    cpSync(FIXTURE, root, { recursive: true });
    const query = async (sql: string) => (await queryLakes([plan], sql, { root })).rows;
    const run = async (runDate: string, rows: object[]) => {
      const results = await runLakes(
        [await withGivenRows(plan, { "raw.orders": rows as any }, createTempDirectory())],
        {
          root,
          runDate,
        },
      );
      expect(results.map(({ status, reason }) => reason ?? status)).to.deep.equal(Array(4).fill("built"));
    };
    const keys = "select id, sales_sk, customer_sk from refined.sales where id < 4 order by id";
    const storedKeys = await query(keys);
    expect(storedKeys).to.have.length(3);

    await run("2026-01-02", ORDERS["2026-01-02"]);
    await run("2026-01-03", [NEW_ORDER]);

    expect(await query(keys)).to.deep.equal(storedKeys);
    const cities = [
      [1, "Sao Paulo"],
      [2, "a/b"],
      [3, "Lima"],
      [4, "Quito"],
    ];
    for (const table of ["trusted.orders", "trusted.daily", "refined.sales_wide"]) {
      expect(toTuples(await query(`select * from ${table}`), "id", "city"), table).to.deep.equal(cities);
    }
    const versions = await query(
      "select *, day(valid_from) as since from refined.dim_customer where customer_sk <> -1",
    );
    expect(toTuples(versions, "customer", "since", "city", "is_current")).to.deep.equal([
      ["a", 1, "Sao Paulo", false],
      ["a", 2, "Lima", true],
      ["b", 1, "a/b", false],
      ["b", 3, "Quito", true],
    ]);
  });

  const sql = "select * from raw.orders";
  const customer = { from: "raw.orders", key: { customer: "customer" }, attributes: { city: "city" } };
  const edits: [table: string, edit: string, program: Program][] = [
    ["trusted.orders", "append to replace", { tables: { orders: { sql } } }],
    [
      "trusted.orders",
      "a dropped column",
      { tables: { orders: { sql: "select id from raw.orders", mode: "append" } } },
    ],
    ["trusted.daily", "removing runDatePartition", { tables: { daily: { sql, partitionBy: ["city"] } } }],
    ["refined.dim_customer", "removing history", { model: { dimensions: { dim_customer: customer } } }],
    [
      "refined.dim_customer",
      "another key",
      {
        model: {
          dimensions: {
            dim_customer: { ...customer, key: { ...customer.key, city: "city" }, attributes: {}, history: true },
          },
        },
      },
    ],
  ];
  for (const [table, edit, program] of edits) {
    it(`is guarded against ${edit}`, async () => {
      const columns = { id: "int", customer: "string", city: "string", amount: "decimal(9,2)", at: "timestamp" };
      const lake = new TestLake("duckdb", "parquet", { "raw.orders": columns });
      cpSync(FIXTURE, lake.root, { recursive: true });
      lake.program = program;
      await lake.writeSourceFile("raw.orders", "all", [Object.values(NEW_ORDER)]);
      expect(await lake.expectFailure(table, { runDate: "2026-01-03" })).to.include("would be lost");
    });
  }

  it("lets a partition go where the record of the last run shows that one run wrote the table", async () => {
    const lake = new TestLake("duckdb", "parquet", { "raw.t": { id: "int", mes: "int" } });
    lake.program = { tables: { t: { sql: "select * from raw.t", partitionBy: ["mes"] } } };
    await lake.writeSourceFile("raw.t", "all", [
      [1, 1],
      [2, 2],
    ]);
    await lake.run();
    await lake.writeSourceFile("raw.t", "all", [[2, 2]]);
    const withLastRun = (rows: number) => {
      deleteManifest(lake, "trusted.t");
      writeFiles(lake.root, {
        "lake/.state/runs/trusted.t.json": JSON.stringify({ status: "built", rows, checks: [] }),
      });
    };
    withLastRun(1);
    expect(await lake.expectFailure("trusted.t")).to.include("rows in mes=1/ would be lost");
    withLastRun(2);
    expect((await lake.run()).t.rows).to.equal(1);
  });
});
