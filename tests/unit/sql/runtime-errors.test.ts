import { expect } from "chai";
import { openDatabase, withConnection } from "../../../src/duckdb/connection";
import { diagnoseRuntimeError, toDuckDb } from "../../../src/sql";
import { createTempDirectory } from "../../support/files";

const COLUMNS = { a: "int", b: "int", s: "string" };
const catalog = new Map([["shop.t", Object.entries(COLUMNS).map(([name, type]) => ({ name, type }))]]);
const LARGE_DECIMALS = `(select explode(array_repeat(9${"0".repeat(37)}, b + 2)) as v from shop.t)`;

/** Runs `sql`, which must fail, over one row, and returns the diagnostic. */
async function diagnose(sql: string) {
  const database = await openDatabase(createTempDirectory());
  return withConnection(database, async (connection) => {
    await connection.run("create table shop__t as select 50000 as a, 0 as b, 'it''s {}' as s");
    const translation = toDuckDb(sql, catalog, { runDate: "2024-01-01" });
    const error = await connection.run(translation.sql).then(
      () => expect.fail("The query succeeded."),
      (cause: Error) => cause,
    );
    return diagnoseRuntimeError(error.message, [translation], (checkedSql) => connection.run(checkedSql));
  }).finally(() => database.closeSync());
}

describe("SQL run-time errors", () => {
  it("name the one expression that overflows, with its position and values", async () => {
    expect(await diagnose("select a * 2 as x,\n  1 + a  *  a as y, a * 3 as z from shop.t")).to.deep.equal({
      code: "query-failed",
      message: "`a  *  a` failed: 50000 * 50000 overflows int.",
      hint: "Use try_multiply to get null instead.",
      span: { line: 2, column: 7 },
    });
  });

  for (const [sql, expression, tryFunction] of [
    ["select 1 from shop.t where a * a > 0", "a * a", "try_multiply"],
    ["select sum(a + 2147483647) from shop.t group by b", "a + 2147483647", "try_add"],
    ["select -(b - 2147483647 - 1) from shop.t", "-(b - 2147483647 - 1)", "try_subtract"],
    ["select a / b + 1 from shop.t group by a / b", "a / b", "try_divide"],
    ["select round(a % b) from shop.t", "a % b", "try_mod"],
    ["select a::tinyint from shop.t", "a::tinyint", "try_cast"],
    ["select a from shop.t where s = 1", "s = 1", "try_cast"],
    ["select max(1) + sum(s) from shop.t", "sum(s)", "try_cast"],
    ["select array(1)[a] from shop.t", "array(1)[a]", "get or try_element_at"],
    ["select transform(array(b), x -> a div x) from shop.t", "a div x", "try_divide"],
    ["select mod(a, b) from shop.t", "mod(a, b)", "try_mod"],
    ["select element_at(array(1), a) from shop.t", "element_at(array(1), a)", "try_element_at"],
    [`select sum(v) from ${LARGE_DECIMALS}`, "sum(v)", "try_sum"],
    [`select avg(v) from ${LARGE_DECIMALS}`, "avg(v)", "try_avg"],
    [`select sum(v) over () from ${LARGE_DECIMALS}`, "sum(v) over ()", "try_sum"],
    [
      "select timestamp '2026-01-01' + make_ym_interval(a * 10) from shop.t",
      "timestamp '2026-01-01' + make_ym_interval(a * 10)",
      "try_add",
    ],
  ] as const) {
    it(`name ${expression} and ${tryFunction} in ${sql}`, async () => {
      const diagnostic = await diagnose(sql);
      expect(diagnostic?.message.split(" failed: ")[0]).to.equal(`\`${expression}\``);
      expect(diagnostic?.hint).to.equal(`Use ${tryFunction} to get null instead.`);
    });
  }

  for (const [expression, cause] of [
    ["element_at(array(1), b)", "The index 0 is invalid"],
    ["pmod(a, b)", "Division by zero"],
    ["date_add(date '2026-01-01', 2147483647 - b)", "out of range for date"],
    ["date_sub(date '1900-01-01', 2147483647 - b)", "out of range for date"],
    ["date '2026-01-01' + 2147483647", "out of range for date"],
    ["try_add(date '2026-01-01', 2147483647 - b)", "out of range for date"],
    ["add_months(date '2026-01-01', 2147483647 - b)", "out of range for date"],
    ["timestampadd(year, a * 10, timestamp '2026-01-01')", "out of range for timestamp"],
    ["timestamp_seconds(9223372036854775807 - b)", "out of range for timestamp"],
    ["timestamp_millis(9223372036854775807 - b)", "out of range for timestamp"],
    ["make_dt_interval(2147483647 - b)", "out of range for interval"],
    ["sum(a) over (order by a range between current row and 2147483647 following)", "out of range for int"],
    ["sum(a) over (order by a desc range 2147483647 preceding)", "out of range for int"],
  ] as const) {
    it(`name ${expression}, and no try_ function, since none has its meaning or prevents the error`, async () => {
      const diagnostic = await diagnose(`select date_add(null, a), ${expression} from shop.t`);
      expect(diagnostic?.message).to.include(`\`${expression}\` failed: `).and.to.include(cause);
      expect(diagnostic?.hint).to.equal(undefined);
    });
  }

  it("quote the expression and the value unchanged", async () => {
    const expression = `cast(s || '"\\'); --' as date)`;
    expect((await diagnose(`select ${expression} from shop.t`))?.message).to.equal(
      `\`${expression}\` failed: The string 'it's {}"'); --' is not a valid date.`,
    );
  });
});
