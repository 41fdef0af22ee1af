import { expect } from "chai";
import type { Checks } from "pulumi-datalake";
import { buildTables } from "pulumi-datalake/testing";
import { getErrorMessage, planJob, toTuples } from "../../support/lakes";

const SOURCES = {
  "raw.items": { id: "int", kind: "string", price: "float", day: "date", parent: "int" },
  "raw.kinds": { kind: "string" },
};
const given = {
  "raw.kinds": [{ kind: "a" }, { kind: null }],
  "raw.items": [
    { id: 1, kind: "a", price: 0.1, day: "2026-01-01" },
    { id: 2, kind: "o'k \\ ${x}", price: 5, day: "2026-01-02", parent: 1 },
    { id: 2, kind: "a", price: -1, day: "2025-12-31", parent: 9 },
    { id: null, kind: null },
    { id: null, kind: "z" },
  ],
};
const sql = "select * from raw.items";

describe("checks", () => {
  const cases: [Checks, number[]][] = [
    [{ notNull: ["id", "kind"] }, [2, 1]],
    [{ unique: ["id"] }, [1]],
    [{ unique: [["id", "kind"], ["kind"]] }, [0, 1]],
    [{ acceptedValues: { kind: ["a", "o'k \\ ${x}"], id: [1] } }, [1, 2]],
    [{ range: { price: { min: 0, max: 0.1 }, day: { min: "2026-01-01" } } }, [2, 1]],
    [{ references: { kind: "raw.kinds.kind", parent: "trusted.items.id" } }, [2, 1]],
    [{ minRows: 5 }, [0]],
    [{ minRows: 8 }, [3]],
    [{ predicates: { cheap: "price < 1 or id = 7 -- null passes", any: "true" } }, [1, 0]],
  ];
  for (const [warnings, expected] of cases) {
    it(`count the failed rows of ${JSON.stringify(warnings)}`, async () => {
      const built = await buildTables(await planJob(SOURCES, { items: { sql, warnings } }), "job", { given });
      const { checks, rows } = built["trusted.items"];
      expect(checks.map(({ offenders }) => offenders)).to.deep.equal(expected);
      expect(checks.map(({ sample }) => sample.length > 0)).to.deep.equal(expected.map((count) => count > 0));
      expect(rows).to.have.length(5);
    });
  }

  it("show every row that shares a key", async () => {
    const built = await buildTables(await planJob(SOURCES, { items: { sql, warnings: { unique: ["id"] } } }), "job", {
      given,
    });
    expect(toTuples(built["trusted.items"].checks[0].sample, "id", "price")).to.deep.equal([
      [2, -1],
      [2, 5],
    ]);
  });

  it("fail with the count and the rows", async () => {
    const lake = await planJob(SOURCES, { items: { sql, checks: { range: { price: { min: 0 } } } } });
    const message = await getErrorMessage(buildTables(lake, "job", { given }));
    expect(message).to.include("trusted.items").and.include("range (price): 1 row below 0").and.include("2025-12-31");
  });
});

describe("given rows", () => {
  it("are rejected where they would be dropped or rounded", async () => {
    const lake = await planJob(SOURCES, { items: { sql } });
    const build = (row: object) => getErrorMessage(buildTables(lake, "job", { given: { "raw.items": [row as any] } }));
    expect(await build({ knid: "a" })).to.include('given.raw.items[0]: there is no "knid". Did you mean "kind"?');
    expect(await build({ id: 1.5 })).to.include("raw.items[0].id: 1.5 is not an integer");
    expect(await build({ day: "soon" }))
      .to.include("given.raw.items")
      .and.include("soon");
  });
});
