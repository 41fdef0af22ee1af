import { expect } from "chai";
import { buildTables } from "pulumi-datalake/testing";
import { getErrorMessage, planJob, planModel, sortItems, toTuples } from "../../support/lakes";
import { computeSurrogateKey } from "./surrogate-key";

const [MIN_BIGINT, MAX_BIGINT, MAX_DECIMAL] = ["-9223372036854775808", "9223372036854775807", "9".repeat(38)];

describe("a model's SQL, on extreme values", () => {
  /** Each value, with the text that Java's BigDecimal.toString gives for it. Stored keys hash that text. */
  const KEY_TEXTS: Record<string, [value: string, hashedText?: string][]> = {
    bigint: [[MIN_BIGINT], [MAX_BIGINT]],
    "decimal(38,0)": [[MAX_DECIMAL], [`-${MAX_DECIMAL}`]],
    "decimal(9,6)": [["0.000000"], ["0.000001"]],
    "decimal(20,8)": [
      ["0.00000000", "0E-8"],
      ["0.00000001", "1E-8"],
      ["-0.00000015", "-1.5E-7"],
      ["0.00000090", "9.0E-7"],
      ["0.00000100"],
      ["10.00000001"],
    ],
    "decimal(38,38)": [[`0.${MAX_DECIMAL}`], [`0.${"0".repeat(35)}102`, "1.02E-36"]],
    date: [["0001-01-01"], ["9999-12-31"]],
  };
  for (const [type, keys] of Object.entries(KEY_TEXTS)) {
    for (const surrogateKeys of ["bigint", "decimal"] as const) {
      it(`computes the stored ${surrogateKeys} surrogate keys for a ${type}`, async () => {
        const lake = await planModel(
          { "raw.items": { id: type } },
          {
            surrogateKeys,
            dimensions: { dim_item: { from: "raw.items", key: { id: "id" } } },
            facts: { items: { from: "raw.items", grain: { id: "id" }, references: { dim_item: "id" } } },
          },
        );
        const built = await buildTables(lake, "star", { given: { "raw.items": keys.map(([id]) => ({ id })) } });
        const expected = keys.map(([value, text = value]) => computeSurrogateKey(text));
        for (const column of ["items_sk", "item_sk"]) {
          const actual = built["refined.items"].rows.map((row) => String(BigInt(row[column] as string) % 2n ** 60n));
          expect(actual, column).to.have.members(expected);
        }
      });
    }
  }

  it("does not round decimal keys whose common type would exceed 38 digits", async () => {
    const lake = await planModel(
      { "raw.rates": { rate: "decimal(38,10)" }, "raw.sales": { rate: "decimal(38,0)" } },
      {
        dimensions: { dim_rate: { from: "raw.rates", key: { rate: "rate" } } },
        facts: { sales: { from: "raw.sales", grain: { rate: "rate" }, references: { dim_rate: "rate" } } },
      },
    );
    const given = {
      "raw.rates": [{ rate: "1.4" }, { rate: "2" }],
      "raw.sales": [{ rate: "1" }, { rate: "2" }, { rate: MAX_DECIMAL }],
    };
    const { rows } = (await buildTables(lake, "star", { given }))["refined.sales"];
    expect(sortItems(rows.map(({ rate, rate_sk }) => [String(rate), String(rate_sk)]))).to.deep.equal([
      ["1", "-1"],
      ["2", computeSurrogateKey("2.0000000000")],
      [MAX_DECIMAL, "-1"],
    ]);
  });

  it("evaluates no predicate on the unknown member's label", async () => {
    const checks = { predicates: { positive: "cast(zip as int) > 0", small: "cast(zip as int) < 100" } };
    const dim_zip = { from: "raw.zips", key: { id: "zip" }, attributes: { zip: "zip" }, checks };
    const lake = await planModel({ "raw.zips": { zip: "string" } }, { dimensions: { dim_zip } });
    const build = (zip: string) => buildTables(lake, "star", { given: { "raw.zips": [{ zip }] } });
    expect(toTuples((await build("7"))["refined.dim_zip"].rows, "zip")).to.deep.equal([["7"], ["Unknown"]]);
    expect(await getErrorMessage(build("0"))).to.include("positive: 1 row");
  });

  it("looks up null, first and last dates in a calendar and in a history", async () => {
    const lake = await planModel(
      { "raw.events": { id: "int", day: "date" } },
      {
        dimensions: {
          dim_first: { calendar: { from: "0001-01-01", to: "0001-01-02" } },
          dim_last: { calendar: { from: "9999-12-30", to: "9999-12-31" } },
          dim_event: { from: "raw.events", where: "day is not null", key: { id: "id" }, history: { changedAt: "day" } },
        },
        facts: {
          events: {
            from: "raw.events",
            grain: { id: "id" },
            eventTime: "day",
            references: { dim_first: "day", dim_last: "day", dim_event: "id" },
          },
        },
      },
    );
    const events = ["0001-01-01", "9999-12-30", null].map((day, id) => ({ id, day }));
    const { rows } = (await buildTables(lake, "star", { given: { "raw.events": events } }))["refined.events"];
    expect(toTuples(rows, "id", "first_sk", "last_sk", "event_sk").map((row) => row.map(String))).to.deep.equal([
      ["0", "10101", "-1", computeSurrogateKey("0", "0001-01-01 00:00:00")],
      ["1", "-1", "99991230", computeSurrogateKey("1", "9999-12-30 00:00:00")],
      ["2", "-1", "-1", "-1"],
    ]);
  });

  describe("in a bridge", () => {
    async function buildLinks(shareType: string, tags: object[] | null, bridge = {}) {
      const links = { dimension: "dim_tag", explode: { t: "tags" }, key: "t.tag", weight: "t.share", ...bridge };
      const lake = await planModel(
        { "raw.tags": { tag: "int" }, "raw.films": { id: "int", tags: `array<struct<tag:int,share:${shareType}>>` } },
        {
          dimensions: { dim_tag: { from: "raw.tags", key: { tag: "tag" } } },
          facts: { films: { from: "raw.films", grain: { id: "id" }, prefer: ["id"], bridges: { links } } },
        },
      );
      const given = { "raw.tags": [{ tag: 1 }], "raw.films": [{ id: 1, tags }] };
      return toTuples((await buildTables(lake, "star", { given } as any))["refined.links"].rows, "tag", "weight");
    }

    for (const [type, share] of [
      ["bigint", MAX_BIGINT],
      ["decimal(38,0)", MAX_DECIMAL],
      ["double", 1e300],
      ["double", Infinity],
      ["double", NaN],
      ["double", 1e-300],
      ["bigint", 0],
    ]) {
      it(`reports the ${type} weight ${share} as a failed check`, async () => {
        expect(await getErrorMessage(buildLinks(String(type), [{ tag: 1, share }]))).to.include(
          "weights are usable: 1 link",
        );
      });
    }

    it("adds up the largest valid weights", async () => {
      const tags = [1, 1, 1, 2].map((tag) => ({ tag, share: "9".repeat(18) }));
      expect(await buildLinks("bigint", tags)).to.deep.equal([
        [1, "0.750000000000"],
        [2, "0.250000000000"],
      ]);
    });

    for (const tags of [[], null]) {
      it(`links the array ${JSON.stringify(tags)} to the unknown member`, async () => {
        expect(await buildLinks("int", tags)).to.deep.equal([[null, "1.000000000000"]]);
      });
    }

    it("evaluates no weight for a link that `where` excludes", async () => {
      const tags = [0, 4].map((share, index) => ({ tag: index + 1, share }));
      const bridge = { weight: "1 / t.share", where: "t.share > 0" };
      expect(await buildLinks("int", tags, bridge)).to.deep.equal([[2, "1.000000000000"]]);
    });
  });
});

describe("declared checks, on extreme values", () => {
  const SOURCES = {
    "raw.values": { t: "tinyint", b: "bigint", d: "decimal(38,0)", f: "float", day: "date" },
    "raw.rates": { rate: "decimal(38,10)" },
  };
  const given = {
    "raw.values": [
      { t: -128, b: MIN_BIGINT, d: "1", f: 3e38, day: "0001-01-01" },
      { t: 127, b: MAX_BIGINT, d: MAX_DECIMAL, f: -3e38, day: "9999-12-31" },
      {},
    ],
    "raw.rates": [{ rate: "1.4" }],
  };
  const CASES: [checks: object, expected: string][] = [
    [{ acceptedValues: { t: [127, 300, MAX_BIGINT] } }, "accepted values (t): 1 row"],
    [{ range: { b: { min: `-${MAX_BIGINT}`, max: MAX_DECIMAL } } }, "range (b): 1 row"],
    [{ range: { d: { min: -1, max: MAX_BIGINT } } }, "range (d): 1 row"],
    [{ range: { f: { min: 0, max: 1e300 } } }, "range (f): 1 row"],
    [{ range: { day: { min: "0001-01-02", max: "9999-12-31" } } }, "range (day): 1 row"],
    [{ references: { d: "raw.rates.rate" } }, "references (d): 2 rows"],
    [{ references: { b: "raw.values.t" } }, "references (b): 2 rows"],
    [{ minRows: Number.MAX_SAFE_INTEGER }, "9,007,199,254,740,988 rows too few"],
  ];
  for (const [checks, expected] of CASES) {
    it(`${JSON.stringify(checks)} reports its failed rows`, async () => {
      const lake = await planJob(SOURCES, { out: { sql: "select * from raw.values", checks } });
      const tables = Object.fromEntries(Object.entries(given).filter(([name]) => lake.jobs[0].reads.includes(name)));
      expect(await getErrorMessage(buildTables(lake, "job", { given: tables }))).to.include(expected);
    });
  }

  it("pass on a table with no rows", async () => {
    const checks = { unique: ["t", "b"], notNull: ["t"], range: { b: { min: 0 } }, references: { b: "raw.values.t" } };
    const lake = await planJob(SOURCES, { out: { sql: "select * from raw.values where false", checks } });
    const built = await buildTables(lake, "job", { given: { "raw.values": given["raw.values"] } });
    expect(built["trusted.out"].rows).to.deep.equal([]);
  });
});
