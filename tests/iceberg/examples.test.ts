import { expect } from "chai";
import { join } from "node:path";
import { evaluateStack } from "pulumi-datalake/testing";
import { runLakes } from "../../src/executor";
import { LocalLake } from "../../src/executor/local-lake";
import { queryLakes } from "../../src/executor/query";
import { describeWithRealData, PROJECT_ROOT, createTempDirectory } from "../support/files";
import { usePyIceberg } from "./support/pyiceberg";

function testSameRowsAsParquet(dataDirectory: string) {
  const python = usePyIceberg();

  async function build(tableFormat: string) {
    const root = createTempDirectory();
    const { lakes } = await evaluateStack({
      cwd: PROJECT_ROOT,
      config: { dataDirectory, tableFormat, pipelines: ["movies"] },
    });
    const results = await runLakes(lakes, { root, runDate: "2026-03-04" });
    expect(results.filter(({ status }) => status !== "built")).to.deep.equal([]);
    const digest = async (table: string) =>
      (await queryLakes(lakes, `SELECT count(*) AS n, sum(hash(t)) FROM ${table} AS t`, { root, dialect: "duckdb" }))
        .rows[0]!;
    return { lake: new LocalLake(root, lakes[0]), results, digest };
  }

  it("has the same rows as on Parquet, and PyIceberg finds as many", async () => {
    const [parquet, iceberg] = [await build("parquet"), await build("iceberg")];
    let opened = 0;
    for (const { table, rows } of parquet.results) {
      expect(await iceberg.digest(table), table).to.deep.equal(await parquet.digest(table));
      const { tableFormat, location } = iceberg.lake.getTable(table);
      if (tableFormat !== "iceberg") continue;
      const directory = iceberg.lake.resolveLocation(location);
      expect(
        await python`len(StaticTable.from_metadata(get_metadata_path(${directory})).scan().to_arrow())`,
        table,
      ).to.equal(rows);
      opened++;
    }
    expect(opened).to.be.above(10);
  });
}

describe("the film lake on Iceberg, from the sample data", () => testSameRowsAsParquet("data"));

describeWithRealData("the film lake on Iceberg, from the real files", (real) =>
  testSameRowsAsParquet(join(real, "lake")),
);
