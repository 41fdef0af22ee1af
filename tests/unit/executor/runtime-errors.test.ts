import { expect } from "chai";
import { readFileSync } from "node:fs";
import type { SqlTable } from "pulumi-datalake";
import { buildTables } from "pulumi-datalake/testing";
import { FORMATS, TestLake } from "../../store/lake";
import { getErrorMessage } from "../../support/lakes";

const SOURCES = { "raw.t": { id: "int", n: "int", text: "string" } };
const VALID_ROW = [1, 2, "7"];
const INVALID_ROW = [2, 50000, "abc"];
const DUCKDB_JARGON = /INT32|Conversion Error|Out of Range|Invalid Input|LINE \d|sql-error|TRY\(/;

/** DuckDB itself raises the first, and the compiled SQL raises the others. */
const FAILURES = [
  ["n * n", "try_multiply"],
  ["cast(text as int)", "try_cast"],
  ["1 / (n - 50000)", "try_divide"],
];

const WRITE_MODES: Record<string, Partial<SqlTable>> = {
  replace: {},
  replacePartitions: { mode: "replacePartitions", partitionBy: ["id"] },
  append: { mode: "append" },
  incremental: { incremental: { source: "raw.t", by: ["id"] } },
  merge: { mode: "merge", merge: { key: ["id"] } },
};

function expectExplanation(message: string, [expression, tryFunction]: string[]) {
  expect(message).to.include(`\`${expression}\` failed`).and.include(tryFunction).and.not.match(DUCKDB_JARGON);
}

describe("a runtime error of SQL on DuckDB", () => {
  for (const format of FORMATS) {
    for (const [mode, options] of Object.entries(WRITE_MODES)) {
      if (mode === "merge" && format === "parquet") continue;
      it(`names the expression and its try_ form, and leaves a ${format} table in mode ${mode} unchanged`, async () => {
        const lake = new TestLake("duckdb", format, SOURCES);
        const failures = FAILURES.slice(0, 2);
        const tables = failures.map(([expression], index) => [
          `t${index}`,
          { sql: `select ${expression} as v, id from raw.t`, ...options },
        ]);
        lake.program = { tables: Object.fromEntries(tables) };
        await lake.writeSourceFile("raw.t", "valid", [VALID_ROW]);
        await lake.run();
        const readSnapshots = () => Promise.all(tables.map(([name]) => lake.openSnapshot(`trusted.${name}`)));
        const snapshots = await readSnapshots();

        await lake.writeSourceFile("raw.t", "invalid", [INVALID_ROW]);
        const results = await lake.tryRun({ runDate: "2026-01-02" });
        for (const [index, failure] of failures.entries()) {
          const { table, status, reason, diagnostics } = results[`t${index}`];
          expect([table, status, diagnostics![0].code]).to.deep.equal([`trusted.t${index}`, "failed", "query-failed"]);
          expectExplanation(reason!, failure);
        }
        expect(await readSnapshots()).to.deep.equal(snapshots);
        expect(await lake.queryRows("select v from trusted.t0 union all select v from trusted.t1")).to.deep.equal([
          [4],
          [7],
        ]);
      });
    }
  }

  for (const failure of FAILURES) {
    it(`explains ${failure[0]} in a query, in buildTables and in a check`, async () => {
      const lake = new TestLake("duckdb", "parquet", SOURCES);
      const sql = `select ${failure[0]} as v from raw.t`;
      const checks = { predicates: { positive: `${failure[0]} > 0` } };
      lake.program = { tables: { t: { sql }, checked: { sql: "select * from raw.t", checks } } };
      await lake.writeSourceFile("raw.t", "invalid", [INVALID_ROW]);
      expectExplanation(await getErrorMessage(lake.queryRows(sql)), failure);
      for (const table of ["trusted.t", "trusted.checked"]) {
        const message = await getErrorMessage(buildTables(lake.plan, table));
        expectExplanation(message, failure);
        expect(message).to.include(`table ${table}: `);
      }
    });
  }

  it("has a position only in the user's own SQL, and names the check that raises it", async () => {
    const lake = new TestLake("duckdb", "iceberg", SOURCES);
    const sql = "select * from raw.t";
    const predicates = { guarded: "n > 9 or n * n > 0", square: "n * n > 0" };
    lake.program = {
      tables: {
        own: { sql: "select id,\n  n *\n  n as v from raw.t" },
        checked: { sql, checks: { predicates } },
        merged: { sql, mode: "merge", merge: { key: ["id"], deleteWhen: "n * n > 0" } },
        daily: { sql: "select id, n * n as part from raw.t", incremental: { source: "raw.t", by: ["part"] } },
      },
      model: { facts: { fact: { from: "raw.t", grain: { id: "id" }, measures: { square: "n * n" } } } },
    };
    await lake.writeSourceFile("raw.t", "invalid", [INVALID_ROW]);
    const { own, checked, merged, daily, fact } = await lake.tryRun();
    expect(own.reason).to.match(/^line 2, column 3: `n \* n` failed/);
    expect(checked.reason).to.match(/^check "square": `n \* n` failed/);
    for (const { reason } of [merged, daily, fact]) expect(reason).to.match(/^`\(?n \* n\)?` failed/);
  });

  it("is stored in the last-run record as text, in the released format", async () => {
    const lake = new TestLake("duckdb", "parquet", SOURCES);
    lake.program = { tables: { t: { sql: "select n * n as v from raw.t" } } };
    await lake.writeSourceFile("raw.t", "invalid", [INVALID_ROW]);
    const { reason } = (await lake.tryRun()).t;
    const record = JSON.parse(readFileSync(`${lake.local.getTableLocations("trusted.t").work}/last-run.json`, "utf8"));
    expect(record)
      .to.include({ version: 1, status: "failed", reason })
      .and.have.keys("version lake table status reason checks seconds engine runDate finishedAt".split(" "));
  });
});
