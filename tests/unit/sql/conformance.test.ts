import { expect } from "chai";
import { loadCases } from "../../sql-cases/harness/cases";
import { findMismatches } from "../../sql-cases/harness/comparison";
import { startDuckDb } from "../../sql-cases/harness/duckdb";
import type { Engine } from "../../sql-cases/harness/engine";
import { readRecordedResults } from "../../sql-cases/harness/recording";

describe("DuckDB returns Spark's recorded results", () => {
  const { tables, families } = loadCases();
  let duckdb: Engine;
  before(async () => (duckdb = await startDuckDb(tables)));
  after(() => duckdb.close());

  for (const family of families) {
    it(`${family.name}: ${family.cases.length} cases`, async () => {
      const mismatches = await findMismatches(duckdb, family.cases, readRecordedResults(family, tables));
      expect(mismatches, `\n${mismatches.join("\n")}\n`).to.have.length(0);
    });
  }
});
