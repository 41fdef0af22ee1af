import { expect } from "chai";
import { openDatabase, withConnection } from "../../../src/duckdb/connection";
import { readRows } from "../../../src/duckdb/json-values";
import { parseType } from "../../../src/common/data-types";
import { LakeError } from "../../../src/common/errors";
import { athenaType, toAthena, toDuckDb } from "../../../src/sql";
import { createTempDirectory } from "../../support/files";
import { catalog } from "./catalog";

const translateForDuckDb = (sql: string) => toDuckDb(sql, catalog, { runDate: "2024-02-29" }).sql;
const translateForAthena = (sql: string) => toAthena(sql, catalog, (database) => `lake_dev_${database}`).sql;

async function runSql(duckSql: string) {
  const database = await openDatabase(createTempDirectory());
  return withConnection(database, async (connection) => {
    await connection.run(`create table imdb__movies as
      select 'tt' || i as id, 'Film' as titulopincipal, i::int as ano, i / 7 as nota from range(1000) t(i)`);
    return (await readRows(connection, duckSql)).rows;
  }).finally(() => database.closeSync());
}

const nestExpression = (depth: number, wrap: (inner: string) => string) =>
  Array.from({ length: depth }).reduce<string>((inner) => wrap(inner), "nota");

describe("SQL for DuckDB", () => {
  it("binds the run date", async () => {
    expect(await runSql(translateForDuckDb("select :run_date + 1 as next"))).to.deep.equal([{ next: "2024-03-01" }]);
  });

  it("keeps names and text as they are", async () => {
    const sql = "select '\\'); drop table x; -- lambda (SELECT ' as `a\"; --`";
    expect(await runSql(translateForDuckDb(sql))).to.deep.equal([{ 'a"; --': "'); drop table x; -- lambda (SELECT " }]);
  });

  it("evaluates a random alias once", async () => {
    const sql = "select count_if(r <> again) as n from (select rand() as r, r as again from imdb.movies)";
    expect(await runSql(translateForDuckDb(sql))).to.deep.equal([{ n: 0 }]);
  });

  it("runs a long chain of unions", async () => {
    const union = Array.from({ length: 300 }, (_, i) => `select ${i} as n`).join(" union all ");
    expect(await runSql(translateForDuckDb(`select sum(n) as total from (${union})`))).to.deep.equal([
      { total: (299 * 300) / 2 },
    ]);
  });

  for (const wrap of [
    "cast(cast(# as string) as double)",
    "1 / #",
    "case # when 1 then 2 when 2 then 3 end",
    "int(# between 1 and 2)",
  ]) {
    it(`grows linearly with the nesting of ${wrap}`, () => {
      const size = (depth: number) =>
        translateForDuckDb(`select ${nestExpression(depth, (inner) => wrap.replace("#", inner))} from imdb.movies`)
          .length;
      expect(size(24)).to.be.below(3 * size(12));
    });
  }

  for (const [shape, sql] of Object.entries({
    "an equality with a cast": "select 1 from imdb.movies a join imdb.movies b on a.id = b.ano + 1",
    "a null-safe full join": "select 1 from imdb.movies a full join imdb.movies b on a.id <=> b.id",
    "NOT IN": "select 1 from imdb.movies where id not in (select titulopincipal from imdb.movies)",
    "NOT EXISTS": "select 1 from imdb.movies a where not exists (select 1 from imdb.movies b where a.ano = b.ano + 1)",
  })) {
    it(`joins by hashing for ${shape}`, async () => {
      const plan = JSON.stringify(await runSql(`explain ${translateForDuckDb(sql)}`));
      expect(plan)
        .to.contain("Hash Join")
        .and.not.to.match(/Nested Loop Join|Blockwise Nl Join|Cross Product/);
    });
  }
});

describe("SQL for Athena", () => {
  it("formats types as Trino does", () => {
    const type = parseType("struct<id:int,tags:map<string,array<float>>,price:decimal(5,2),raw:binary>");
    expect(athenaType(type)).to.equal(
      'row("id" integer, "tags" map(varchar, array(real)), "price" decimal(5,2), "raw" varbinary)',
    );
  });

  it("reads physical databases, and casts each column to its planned type", () => {
    expect(translateForAthena("select year(released) as Y from trusted.movies"))
      .to.contain('FROM "lake_dev_trusted"."movies"')
      .and.to.match(/^SELECT CAST\(.* AS integer\) AS "y" FROM/);
  });

  // These come out in standard SQL, so DuckDB can stand in for Trino.
  for (const [join, years] of Object.entries({ semi: [0, 2], anti: [1, 3, 4] })) {
    it(`keeps the right rows in a ${join} join`, async () => {
      const sql = `select ano from (select ano from imdb.movies where ano < 5) a
        left ${join} join (values 0, 2, 2, 9) b (n) on ano = n order by ano`;
      const rows = await runSql(translateForAthena(sql).replace('"lake_dev_imdb"."movies"', "imdb__movies"));
      expect(rows.map(({ ano }) => ano)).to.deep.equal(years);
    });
  }

  for (const [sql, what] of Object.entries({
    "select n from imdb.movies, lateral (select ano n union all select 1)": "an outer column under UNION",
    "select xxhash64(id) from imdb.movies":
      "line 1, column 8: Athena has nothing with the same meaning as the function xxhash64",
    "select cast(nota as string) from imdb.movies": "casting double to string",
    "select :run_date": ":run_date",
    "select id from tmdb.details order by genres": "sorting arrays and structs",
    "select date_format(released, 'QQQ') from trusted.movies": "date_format",
  })) {
    it(`rejects ${what}, with a hint`, () => {
      expect(() => translateForAthena(sql))
        .to.throw(LakeError, what)
        .with.property("message")
        .that.contains("in a table of a job");
    });
  }

  it("rejects a query over the size limit of Athena", () => {
    const sql = `select ${nestExpression(40, (inner) => `round(${inner}, 1)`)} from imdb.movies`;
    expect(() => translateForAthena(sql)).to.throw(LakeError, "deeply nested");
  });
});
