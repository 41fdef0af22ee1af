import { expect } from "chai";
import { SPARK_FUNCTIONS } from "../../src/sql/functions";
import { loadCases } from "../sql-cases/harness/cases";
import { compareCompositions, findMismatches } from "../sql-cases/harness/comparison";
import { generateCompositions } from "../sql-cases/harness/compositions";
import { startDuckDb } from "../sql-cases/harness/duckdb";
import { evaluateCases, type Engine } from "../sql-cases/harness/engine";
import { formatResults, readRecordedText, refreshResults } from "../sql-cases/harness/recording";
import { startSpark } from "../sql-cases/harness/spark";

const SEED = Number(process.env.SQL_SEED ?? 1);
const COMPOSITIONS = 600;

/** Spark lists these among its functions; the parser reads them as syntax. */
const SYNTAX = "and between case cast grouping grouping_id in not or when".split(" ");

/** Spark's parser reads these as syntax; here they are functions. */
const UNLISTED = "timestampadd timestampdiff".split(" ");

/** The DataSketches library in Spark 4.1 rejects a later Java. */
const MAX_SKETCH_JAVA_VERSION = 21;

async function getJavaVersion(spark: Engine) {
  const result = await spark.run("select reflect('java.lang.System', 'getProperty', 'java.specification.version')");
  return "error" in result ? expect.fail(result.error) : Number(result.rows[0]![0]);
}

describe("Spark SQL on real Spark and on DuckDB", () => {
  const { tables, families } = loadCases();
  let spark: Engine;
  let duckdb: Engine;
  before(async () => {
    spark = await startSpark(tables);
    duckdb = await startDuckDb(tables);
  });
  after(() => [spark, duckdb].forEach((engine) => engine?.close()));

  for (const family of families) {
    it(`${family.name}: ${family.cases.length} cases agree, and are recorded as Spark returns them`, async function () {
      if (family.name === "sketches" && (await getJavaVersion(spark)) > MAX_SKETCH_JAVA_VERSION) this.skip();
      const { results: expected } = await refreshResults(spark, family, tables, true);
      const mismatches = await findMismatches(duckdb, family.cases, expected);
      expect(mismatches, `\n${mismatches.join("\n")}\n`).to.have.length(0);
      expect(readRecordedText(family), "run `npm run record:sql`").to.equal(formatResults(family, tables, expected));
    });
  }

  it(`${COMPOSITIONS} random compositions agree (SQL_SEED=${SEED})`, async () => {
    const cases = await generateCompositions(SEED, COMPOSITIONS);
    const expected = await evaluateCases(spark, cases);
    const { mismatches, comparedCount, eagerErrorCount } = await compareCompositions(duckdb, cases, expected);
    expect(mismatches, `\n${mismatches.join("\n")}\n`).to.have.length(0);
    expect(comparedCount, "compositions that were compared").to.be.above(0.9 * COMPOSITIONS);
    expect(eagerErrorCount, "compositions that raise on DuckDB alone").to.be.below(0.05 * COMPOSITIONS);
  });

  it("knows the name of every function that Spark has, and no other", async () => {
    const listing = await spark.run("show functions");
    const names = "error" in listing ? [] : listing.rows.map(String).filter((name) => /^\w/.test(name));
    expect([...SPARK_FUNCTIONS.keys(), ...SYNTAX].sort()).to.deep.equal([...names, ...UNLISTED].sort());
  });
});
