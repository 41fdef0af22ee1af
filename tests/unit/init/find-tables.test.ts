import { expect } from "chai";
import { join } from "node:path";
import { findTables } from "../../../src/cli/commands/init/find-tables";
import { createTempDirectory } from "../../support/files";

function find(paths: string[], below = "") {
  const root = createTempDirectory(Object.fromEntries(paths.map((path) => [`Shop Data/${path}`, "id\n1\n"])));
  const { tables, warnings } = findTables(join(root, "Shop Data", below));
  return { warnings, tables: Object.fromEntries(tables.map(({ name, files }) => [name, files.map(({ key }) => key)])) };
}

describe("the tables that init finds", () => {
  const layouts: [string, string[], Record<string, string[]>][] = [
    [
      "flat files",
      ["Preços 2024.CSV", "events.jsonl.gz", "order.tsv", "v1.2.txt"],
      {
        "shop_data.precos_2024": ["Preços 2024.CSV"],
        "shop_data.events": ["events.jsonl.gz"],
        "shop_data.order_": ["order.tsv"],
        "shop_data.v1_2": ["v1.2.txt"],
      },
    ],
    [
      "table directories, partitioned or not",
      ["orders/a.csv", "orders/b.csv", "visits/day=1/part-0", "clicks/2024/01/31/a.json"],
      {
        "shop_data.orders": ["a.csv", "b.csv"],
        "shop_data.visits": ["day=1/part-0"],
        "shop_data.clicks": ["2024/01/31/a.json"],
      },
    ],
    [
      "database directories, with a file beside their tables",
      ["Sales/orders/y=1/a.csv", "Sales/regions.csv", "self/x/a.csv"],
      { "sales.orders": ["y=1/a.csv"], "sales.regions": ["regions.csv"], "self_db.x": ["a.csv"] },
    ],
    ["the partitions of one table", ["y=1/a.csv", "y=2/a.csv"], { "shop_data.shop_data": ["y=1/a.csv", "y=2/a.csv"] }],
    ["two files of one name", ["a.csv", "a.json"], { "shop_data.a": ["a.csv"], "shop_data.a_2": ["a.json"] }],
    [
      "data among a project's files",
      ["a.csv", "package.json", "node_modules/x/b.json", ".vscode/settings.json"],
      { "shop_data.a": ["a.csv"] },
    ],
  ];
  for (const [title, paths, tables] of layouts) {
    it(`in ${title}`, () => expect(find(paths)).to.deep.equal({ tables, warnings: [] }));
  }

  it("in one file", () => {
    expect(find(["a.csv", "b.csv"], "b.csv").tables).to.deep.equal({ "shop_data.b": ["b.csv"] });
  });

  it("leave out what is not data, and say so", () => {
    const { tables, warnings } = find(["a.csv", "Makefile", "README.txt", "budget.pdf"]);
    expect(tables).to.have.keys("shop_data.a");
    expect(warnings.map((warning) => /([^/]+) was left out/.exec(warning)?.[1])).to.have.members([
      "Makefile",
      "README.txt",
      "budget.pdf",
    ]);
  });

  it("must be at least one", () => {
    expect(() => find(["budget.pdf"])).to.throw(/holds no CSV, JSON or Parquet file.*budget.pdf was left out/s);
    expect(() => find(["a.csv"], "nowhere")).to.throw("nowhere does not exist");
  });
});
