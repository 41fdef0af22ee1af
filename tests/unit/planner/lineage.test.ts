import { expect } from "chai";
import { join } from "node:path";
import { DimensionalModel, GlueSparkJob } from "pulumi-datalake";
import { LakeError } from "../../../src/common/errors";
import { LineageGraph } from "../../../src/planner/lineage";
import { createTempDirectory } from "../../support/files";
import { planLake } from "../../support/lakes";

describe("the lineage of a lake", () => {
  let graph: LineageGraph;
  before(async () => {
    const orders = { id: "int", net: "int", tax: "int", state: "string", buyer: "struct<id:int,city:string>" };
    const script = join(createTempDirectory({ "score.py": "" }), "score.py");
    const plan = await planLake({ "shop.orders": orders }, (lake) => {
      const sql = "select id, net, tax, buyer from shop.orders where state = 'paid'";
      new GlueSparkJob("clean", { lake, zone: "trusted", tables: { paid: { sql } } });
      const writes = { scores: { columns: { score: "double" } } };
      new GlueSparkJob("score", { lake, zone: "trusted", script, reads: ["trusted.paid"], writes });
      const from = "trusted.paid";
      new DimensionalModel("star", {
        lake,
        zone: "refined",
        dimensions: {
          dim_buyer: { from, key: { buyer_id: "buyer.id" }, attributes: { city: "buyer.city" }, history: {} },
        },
        facts: { sales: { from, grain: { id: "id" }, measures: { gross: "net + tax" } } },
      });
    });
    graph = new LineageGraph(plan);
  });

  it("follows a value through a fact and a job, and lists filters separately", () => {
    expect(graph.trace("refined.sales.gross")).to.deep.include({
      upstream: ["trusted.paid.net", "trusted.paid.tax", "shop.orders.net", "shop.orders.tax"],
      upstreamFilters: ["shop.orders.state"],
      assumed: [],
    });
    const { downstream, downstreamFilters } = graph.trace("shop.orders.state");
    expect(downstream).to.deep.equal([]);
    expect(downstreamFilters).to.include.members(["trusted.paid.buyer", "refined.sales.gross"]);
  });

  it("follows one field of a struct, through a dimension that reads its own history", () => {
    expect(graph.trace("refined.dim_buyer.city").upstream).to.deep.equal([
      "trusted.paid.buyer.city",
      "shop.orders.buyer.city",
    ]);
  });

  it("assumes that a script uses every column that it reads, and reports that", () => {
    const { upstream, assumed } = graph.trace("trusted.scores.score");
    expect(upstream).to.include.members(["trusted.paid.tax", "shop.orders.buyer"]).and.not.include("shop.orders.state");
    expect(assumed).to.deep.equal(["trusted.scores"]);
  });

  it("gives tables for a table", () => {
    const { upstream, downstream } = graph.trace("trusted.paid");
    expect(upstream).to.deep.equal(["shop.orders"]);
    expect(downstream).to.have.members(["trusted.scores", "refined.dim_buyer", "refined.sales", "refined.sales_wide"]);
  });

  it("suggests the nearest name", () => {
    expect(() => graph.trace("paid")).to.throw(LakeError, 'Did you mean "trusted.paid"?');
    expect(() => graph.trace("trusted.paid.nte")).to.throw(
      LakeError,
      'trusted.paid has no column "nte". Did you mean "net"?',
    );
    expect(() => graph.trace("trusted.paid.buyer.cty")).to.throw(LakeError, 'no field "cty". Did you mean "city"?');
  });
});
