import { expect } from "chai";
import { AthenaQueries, type AthenaQueriesArgs } from "pulumi-datalake";
import { deployLake, declareJob, getErrorMessage } from "./support";

const save = (args: Omit<AthenaQueriesArgs, "lake">) =>
  deployLake({}, (lake) => void (declareJob(lake, "raw.a") && new AthenaQueries("answers", { lake, ...args })));
const views = { "reports.days": { sql: "select day, count(*) as n from raw.a group by day" } };

describe("AthenaQueries", () => {
  it("stores a view as Athena itself does", async () => {
    const stack = await save({ views });
    const view = stack.table("reports.days");
    expect(view).to.include({ name: "days", tableType: "VIRTUAL_VIEW" });
    expect(view.parameters.presto_view).to.equal("true");
    const [, encoded] = /^\/\* Presto View: (\S+) \*\/$/.exec(view.viewOriginalText)!;
    const definition = JSON.parse(Buffer.from(encoded!, "base64").toString());
    expect(definition).to.deep.include({
      catalog: "awsdatacatalog",
      schema: view.databaseName,
      runAsInvoker: false,
      columns: [
        { name: "day", type: "varchar" },
        { name: "n", type: "bigint" },
      ],
    });
    expect(definition.originalSql).to.contain(stack.table("raw.a").databaseName);
    expect(definition.owner).to.match(/^lake-dev-/);
    expect(view.storageDescriptor.columns).to.deep.equal([
      { name: "day", type: "string" },
      { name: "n", type: "bigint" },
    ]);
  });

  it("gives a view SerDe info that reaches Glue, and no viewDefinition for Glue to re-encode", async () => {
    const view = (await save({ views })).table("reports.days");
    expect(view.storageDescriptor.serDeInfo.name).to.have.length.above(0);
    expect(view).not.to.have.property("viewDefinition");
  });

  it("saves named queries, over physical names, in the lake's workgroup", async () => {
    const stack = await save({
      views,
      queries: { busiest_day: { sql: "select day from reports.days order by n desc", description: "Top" } },
    });
    const { inputs } = stack.one("NamedQuery");
    const { databaseName } = stack.table("reports.days");
    expect(inputs).to.include({
      name: "busiest_day",
      description: "Top",
      database: databaseName,
      workgroup: stack.one("Workgroup").inputs.name,
    });
    expect(inputs.query).to.contain(databaseName);
    expect(stack.evaluation.lakes[0]!.queries.map(({ name }) => name)).to.deep.equal(["busiest_day"]);
  });

  it("takes views in any order, as stack config gives them", async () => {
    const stack = await save({
      views: { "reports.busy": { sql: "select day from reports.days where n > 9" }, ...views },
    });
    expect(stack.evaluation.lakes[0]!.views.map(({ name }) => name)).to.deep.equal(["reports.days", "reports.busy"]);
  });

  it("rejects SQL that does not fit the plan", async () => {
    const message = await getErrorMessage(save({ queries: { days: { sql: "select dya from raw.a" } } }));
    expect(message).to.contain('AthenaQueries "answers": query days').and.contain('Did you mean "day"?');
  });

  it("rejects a query's name that is not a plain word", async () => {
    expect(await getErrorMessage(save({ queries: { "Top days": { sql: "select 1 as n" } } }))).to.contain(
      "revenue_by_genre",
    );
  });
});
