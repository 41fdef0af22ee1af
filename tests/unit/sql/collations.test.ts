import { DuckDBInstance } from "@duckdb/node-api";
import { expect } from "chai";
import { LakeError } from "../../../src/common/errors";
import { analyzeTableQuery } from "../../../src/planner/jobs/table-query";
import { analyzeQuery, toAthena, toDuckDb } from "../../../src/sql";
import { catalog } from "./catalog";

describe("a collation", () => {
  const select = (expression: string) => `select ${expression} as x from imdb.movies`;

  it("cannot be stored in a column, declared or not", () => {
    const store = (expression: string, type?: string) => () =>
      analyzeTableQuery(select(expression), catalog, type ? { x: type } : undefined);
    expect(store("id collate utf8_lcase")).to.throw(LakeError, "Add COLLATE UTF8_BINARY");
    expect(store("id collate utf8_lcase", "string")).to.throw(LakeError, "Add COLLATE UTF8_BINARY");
    expect(store("array(named_struct('a', id collate de))")).to.throw(LakeError, '"x.a" is string collate de');
    expect(store("upper(id collate utf8_lcase) collate utf8_binary")().columns).to.deep.equal([
      { name: "x", type: "string" },
    ]);
  });

  it("partitions a window, as does any key that can raise an error", async () => {
    const query = `select count(*) over (partition by x collate unicode_ai)::int, count(*) over (partition by lower(x))::int
      from values (1, 'a'), (2, 'á'), (3, 'A') t(id, x) order by id`;
    const database = await DuckDBInstance.create();
    const connection = await database.connect();
    const reader = await connection.runAndReadAll(toDuckDb(query, catalog, { runDate: "2024-01-01" }).sql);
    database.closeSync();
    expect(reader.getRows()).to.deep.equal([
      [2, 2],
      [2, 1],
      [1, 2],
    ]);
  });

  it("is unsupported on Athena", () => {
    for (const expression of ["id collate utf8_lcase = 'a'", "cast(id as string collate unicode_ci) = 'a'"])
      expect(() => toAthena(select(expression), catalog, String)).to.throw(LakeError, /Athena has nothing.*collate/);
  });

  it("is unsupported in a function that has no collation rule", () => {
    const calls = ["to_json(array(?))", "regexp_like(?, 'a')", "collect_set(?)", "xxhash64(?)", "stack(1, ?)"];
    for (const call of calls) {
      const name = /^\w+/.exec(call)![0];
      const { unsupported } = analyzeQuery(select(call.replace("?", "id collate utf8_lcase")), catalog);
      expect(unsupported).to.match(new RegExp(`^the function ${name} with .*string collate UTF8_LCASE`));
    }
  });

  it("is unsupported in a JSON schema, and as the key of a map", () => {
    const getUnsupported = (expression: string) => analyzeQuery(select(expression), catalog).unsupported;
    expect(getUnsupported("from_json(id, 'a string collate unicode')")).to.include("a collation in a schema");
    expect(getUnsupported("cast(map(id, 1) as map<string collate unicode, int>)")).to.include("collated keys");
    expect(getUnsupported("transform_keys(map(id, 1), (k, v) -> k collate unicode)")).to.include("transform_keys");
    expect(getUnsupported("map(id, 1)['A' collate utf8_lcase]")).to.include("a subscript");
  });
});
