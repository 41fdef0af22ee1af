import { expect } from "chai";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FORMATS, TestLake } from "../store/lake";
import "./support/shared-jvm";

/** Each expression succeeds on the valid row and fails on the invalid one. */
const CASES = {
  overflow: { expression: "n * n", expected: /^`n \* n` failed: .*overflow.*try_multiply/ },
  // Iceberg stores this type as int, so the write adds a cast.
  narrow_cast: { expression: "cast(text as smallint)", expected: /^`cast\(text as smallint\)` failed: .*try_cast/ },
  sum_overflow: { expression: "sum(big)", expected: /^`sum` failed: .*overflow.*try_sum/ },
  decimal_overflow: {
    expression: "cast(n as decimal(3,1))",
    expected: /^`cast\(n as decimal\(3,1\)\)` failed: .*try_cast/,
  },
  cast_overflow: {
    expression: "cast(n as tinyint)",
    expected: /^`cast\(50000 as tinyint\)` failed: .*overflow.*try_cast/,
  },
  invalid_cast: { expression: "cast(text as int)", expected: /^`cast\(text as int\)` failed: .*'abc'.*try_cast/ },
  division: { expression: "n / divisor", expected: /^`n \/ divisor` failed: .*Division by zero.*try_divide/ },
  subscript: { expression: "array(1, 2)[n]", expected: /^`array\(1, 2\)\[n\]` failed: .*out of bounds.*get\(\)/ },
  element: {
    expression: "element_at(array(1), n)",
    expected: /^`element_at\(array\(1\), n\)` failed: .*try_element_at/,
  },
  byte_overflow: {
    expression: "(127 - divisor)::tinyint + 1Y",
    expected: /^`127 \+ 1` of tinyint or smallint failed: .*try_add/,
  },
  negation: { expression: "-(divisor - 2147483647 - 1)", expected: /^A negation or `abs` failed: .*overflow\.$/ },
  months: {
    expression: "year(add_months(date '2026-01-01', (2 - divisor) * 1073741823))",
    expected: /^`add_months` .* failed: /,
  },
  date_pattern: { expression: "to_date(text, 'd')", expected: /^`to_date` failed: .*'abc'.*try_to_date/ },
  pmod: { expression: "pmod(n, divisor)", expected: /^`pmod\(n, divisor\)` failed: .*by zero\.$/ },
  wide_remainder: {
    expression: "try_mod(big::decimal(38,0), 3e-30::decimal(38,38))",
    expected: /`try_mod` of decimals failed: Division impossible/,
  },
};
const VALID_ROW = [1, "7", 2, 1];
const INVALID_ROW = [50000, "abc", 0, "9223372036854775807"];

describe("an ANSI error on Spark", () => {
  // Iceberg comes first, so that the JVM starts with its runtime.
  for (const format of FORMATS.toReversed()) {
    it(`names the expression and its try_ form, and leaves the ${format} table unchanged`, async () => {
      const lake = new TestLake("spark", format, {
        "raw.t": { n: "int", text: "string", divisor: "int", big: "bigint" },
      });
      const cases = Object.entries(CASES).slice(0, format === "iceberg" ? 2 : undefined);
      const tables = cases.map(([name, { expression }]) => [name, { sql: `select ${expression} as v from raw.t` }]);
      lake.program = { tables: Object.fromEntries(tables) };
      const listFiles = () => Promise.all(cases.map(([name]) => lake.getFileVersions(`trusted.${name}`)));
      await lake.writeSourceFile("raw.t", "valid", [VALID_ROW]);
      const messages: string[] = [];
      const observer = { started() {}, finished() {}, message: (text: string) => void messages.push(text) };
      await lake.run({ observer });
      const filesBefore = await listFiles();

      await lake.writeSourceFile("raw.t", "invalid", [INVALID_ROW]);
      const results = await lake.tryRun({ observer });
      for (const [name, { expected }] of cases) {
        expect(results[name], name).to.include({ table: `trusted.${name}`, status: "failed" });
        expect(results[name].reason, name).to.match(expected);
        expect(results[name].reason, name).not.to.match(/\n|ansi\.enabled|SQLSTATE/);
      }
      expect(messages.filter((text) => !/^Installing|^Downloading/.test(text))).to.eql([]);
      expect(await listFiles()).to.eql(filesBefore);
      expect(await lake.queryRows("select v from trusted.overflow")).to.eql([[1]]);
    });
  }

  it("names the check that raises it, and hides generated aliases", async () => {
    const lake = new TestLake("spark", "parquet", { "raw.t": { n: "int", divisor: "int" } });
    const predicates = { guarded: "divisor = 0 or n / divisor > 0", ratio: "n / divisor > 0" };
    lake.program = {
      tables: {
        checked: { sql: "select * from raw.t", checks: { predicates } },
        daily: { sql: "select n, n div divisor as part from raw.t", incremental: { source: "raw.t", by: ["part"] } },
      },
    };
    await lake.writeSourceFile("raw.t", "invalid", [[1, 0]]);
    const { checked, daily } = await lake.tryRun();
    expect(checked.reason).to.match(/^check "ratio": `n \/ divisor` failed: .*Division by zero/);
    expect(daily.reason).to.match(/^`\(?n div divisor\)?` failed: /);
  });
});

describe("the loss guard on Spark, when a column's type changes", () => {
  async function buildAndRetype(before: string, after: string) {
    const lake = new TestLake("spark", "parquet", { "raw.t": { id: "int" } });
    const declare = (value: string) => {
      lake.program = { tables: { t: { sql: `select id, ${value} as v from raw.t`, mode: "append" } } };
    };
    await lake.writeSourceFile("raw.t", "a", [[1]]);
    declare(before);
    await lake.run();
    declare(after);
    return lake;
  }

  it("reports a value of a type that ANSI mode cannot cast as a mismatch", async () => {
    const lake = await buildAndRetype("date '2020-01-01'", "1");
    expect((await lake.tryRun()).t.reason)
      .to.include('"v"')
      .and.to.include("--accept-loss");
  });

  it("does not report a corrupt file as a mismatch, and keeps the table even with --accept-loss", async () => {
    const lake = await buildAndRetype("1L", "1");
    const [{ key }] = (await lake.openSnapshot("trusted.t"))!.files;
    const path = join(lake.local.getTableLocations("trusted.t").table, key);
    // Only the pages are overwritten, so the footer stays readable and the error comes from the scan.
    const content = readFileSync(path);
    const footerStart = content.length - 8 - content.readUInt32LE(content.length - 8);
    writeFileSync(path, content.fill(0xff, 4, footerStart));
    for (const acceptLoss of [[], ["trusted.t"]]) {
      const { t } = await lake.tryRun({ acceptLoss });
      expect(t.status).to.equal("failed");
      expect(t.reason).to.include(key).and.not.to.include("--accept-loss");
      expect(readFileSync(path)).to.eql(content);
    }
  });
});
