import { expect } from "chai";
import { join } from "node:path";
import { AthenaQueries, DimensionalModel, GlueSparkJob, type SqlTable } from "pulumi-datalake";
import { buildTables } from "pulumi-datalake/testing";
import { diffLakes } from "../../../src/planner/diff";
import { LineageGraph } from "../../../src/planner/lineage";
import type { Plan } from "../../../src/planner/plan";
import { createTempDirectory } from "../../support/files";
import { planLake, toTuples } from "../../support/lakes";

const SOURCES = {
  "raw.sales": { id: "int", gross: "int", tax: "int", shop: "string", day: "date" },
  "raw.shops": { shop: "string", open: "boolean" },
};
const given = {
  "raw.sales": [
    { id: 1, gross: 10, tax: 1, shop: "a", day: "2026-01-01" },
    { id: 2, gross: 20, tax: 2, shop: "b", day: "2026-01-02" },
    { id: 3, gross: 3, tax: 0, shop: "a", day: "2026-01-02" },
  ],
  "raw.shops": [
    { shop: "a", open: true },
    { shop: "b", open: false },
  ],
};
const NET = "with s as (select * from raw.sales) select id, gross - tax as net, shop, day from s; -- after tax";
const TABLES: Record<string, SqlTable> = {
  // It has a common table of the same name as the view's.
  big: {
    sql: "with s as (select 5 as least) select v.large.id, large.net from v.large, s where net > least",
    warnings: { references: { id: "v.open.id" } },
  },
  daily: { sql: "select id, day from v.net", partitionBy: ["day"], incremental: { source: "raw.sales", by: ["day"] } },
};

describe("a job that reads a view", () => {
  const script = join(createTempDirectory({ "score.py": "" }), "score.py");
  const plan = (net = NET, tables = TABLES) =>
    planLake(SOURCES, (lake) => {
      const views = {
        "v.net": { sql: net },
        "v.large": { sql: "table v.net order by net desc limit 2" },
        "v.open": { sql: "select id from raw.sales join raw.shops using (shop) where open" },
      };
      new AthenaQueries("views", { lake, views });
      new GlueSparkJob("job", { lake, zone: "trusted", tables });
      const writes = { scores: { columns: { score: "int" } } };
      new GlueSparkJob("score", { lake, zone: "trusted", script, reads: ["v.net"], writes });
      const facts = { sales: { from: "v.net", grain: { id: "id" }, measures: { net: "net" } } };
      new DimensionalModel("star", { lake, zone: "refined", facts });
    });
  const listDefinitions = ({ jobs }: Plan) => jobs.flatMap(({ steps }) => steps.map((step) => step.definition));
  let lake: Plan;
  before(async () => (lake = await plan()));

  it("gets its rows, in a table, a check and a model", async () => {
    const built = await buildTables(lake, "job", { given });
    expect(toTuples(built["trusted.big"].rows, "id", "net")).to.deep.equal([
      [1, 9],
      [2, 18],
    ]);
    expect(toTuples(built["trusted.big"].checks[0].sample, "id")).to.deep.equal([[2]]);
    expect(built["trusted.daily"].rows).to.have.length(3);
    const star = await buildTables(lake, "star", { given });
    expect(star["refined.sales"].rows.map(({ net }) => net)).to.have.members([9, 18, 3]);
  });

  it("reads the tables under it, which its grants and its schedule follow", () => {
    expect(lake.jobs.map(({ reads }) => reads)).to.deep.equal([
      ["raw.sales", "raw.shops"],
      ["raw.sales"],
      ["raw.sales"],
    ]);
  });

  it("has the view in its lineage", () => {
    const graph = new LineageGraph(lake);
    const upstream = ["v.large.net", "v.net.net", "raw.sales.gross", "raw.sales.tax"];
    expect(graph.trace("trusted.big.net").upstream).to.deep.equal(upstream);
    expect(graph.trace("v.net").downstream).to.include.members(["trusted.big", "trusted.scores", "refined.sales"]);
  });

  it("is out of date after an edit of the view, but not of its comments", async () => {
    expect(listDefinitions(await plan(NET.replace("after tax", "net")))).to.deep.equal(listDefinitions(lake));
    const edited = await plan(NET.replace("- tax", "+ tax"));
    expect(listDefinitions(edited).filter((each) => listDefinitions(lake).includes(each))).to.deep.equal([]);
    const reached = diffLakes([lake], [edited]).tables.map(({ table }) => table);
    expect(reached).to.have.members(["trusted.big", "trusted.scores", "refined.sales"]);
  });

  const invalidCases: [SqlTable, string][] = [
    [{ sql: "select id from v.net\nwhere nett > 0" }, 'line 2, column 7: There is no column "nett"'],
    [{ sql: "select id from v.net version as of 1" }, "v.net is a view, which has no earlier versions"],
    [{ ...TABLES.daily, incremental: { source: "v.net", by: ["day"] } }, "source: v.net is a view, which has no files"],
    [{ ...TABLES.daily, sql: "select id, day from v.large" }, "LIMIT works on the rows of all partitions"],
  ];
  for (const [table, message] of invalidCases) {
    it(`fails with: ${message}`, async () => {
      expect(await plan(NET, { table }).catch((error) => error.message)).to.include(message);
    });
  }
});
