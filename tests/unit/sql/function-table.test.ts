import { expect } from "chai";
import { readFileSync } from "node:fs";
import { toDuckDb } from "../../../src/sql";
import { CATEGORIES, FUNCTIONS } from "../../../src/sql/functions";
import { SPARK_ONLY } from "../../../src/sql/functions/spark-only";
import { PAGE_PATH, renderSqlFunctionsPage } from "../../../scripts/dev/sql-functions-page";
import { loadCases } from "../../sql-cases/harness/cases";
import { isFailure } from "../../sql-cases/harness/engine";
import { readRecordedResults } from "../../sql-cases/harness/recording";

describe("the table of SQL functions", () => {
  it("has, for every name, a case in which both engines return a value", () => {
    const { tables, families } = loadCases();
    const succeeding = families.flatMap((family) => {
      const results = readRecordedResults(family, tables);
      return family.cases.filter(({ expectation }, i) => {
        const result = results[i]!;
        const hasValue = !isFailure(result) && result.values.some((value) => !isFailure(value));
        return hasValue && !["refused", "raises"].includes(expectation);
      });
    });
    const called = new Set(succeeding.flatMap(({ sql }) => sql.match(/\w+(?=\()/g) ?? []));
    expect([...FUNCTIONS.keys()].filter((name) => !called.has(name))).to.deep.equal([]);
  });

  it("defines no name twice", () => {
    const supported = Object.values(CATEGORIES).flatMap((group) => Object.keys(group).join(" ").split(" "));
    const names = [...supported, ...SPARK_ONLY.keys()];
    expect(names.filter((name, i) => names.indexOf(name) !== i)).to.deep.equal([]);
  });

  it("is what the manual lists", async () => {
    expect(readFileSync(PAGE_PATH, "utf8"), "run `npm run docs:sql`").to.equal(await renderSqlFunctionsPage());
  });

  describe("generates SQL whose length is linear in the nesting depth", () => {
    const catalog = new Map([["db.t", [{ name: "x", type: "string" }]]]);
    const measureSql = (form: string, depth: number) => {
      const nested = Array.from({ length: depth }).reduce<string>((inner) => form.split("?").join(inner), "x");
      return toDuckDb(`select ${nested} as y from db.t`, catalog, { runDate: "2024-01-01" }).sql.length;
    };
    const forms = [
      "initcap(upper(?))",
      "nullif(lpad(?, 3, x), '')",
      "substring_index(?, x, 2)",
      "regexp_replace(?, '\\\\bx$', '')",
      "round(pmod(?, 7), 2)",
      "date_format(to_date(?, 'yyyyMMdd'), 'y Q')",
      "array_join(array_distinct(split(?, ',', 2)), x)",
      "to_json(array(get_json_object(?, '$.a')))",
    ];
    for (const form of forms) it(form, () => expect(measureSql(form, 12)).to.be.below(2.5 * measureSql(form, 6)));
  });
});
