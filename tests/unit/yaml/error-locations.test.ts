import { expect } from "chai";
import { DISCOVER, evaluateYaml, extractMarkers, getErrorMessage } from "./support";

const job = (table: string) => `${DISCOVER}jobs:
  clean:
    zone: trusted
    tables:
      orders:
        ${table.replaceAll("\n", "\n        ")}
`;
const SQL = "sql: select id from shop.orders";
const model = (dimension: string) => `${DISCOVER}models:
  star:
    zone: refined
    dimensions:
      city:
        from: shop.orders
        ${dimension}
`;

/** `§` marks where the error must point. */
const INVALID_FILES: Record<string, [yaml: string, expectedText: string]> = {
  "an unknown section": [`${DISCOVER}§job: {}`, 'Did you mean "jobs"?'],
  "an unknown setting": ["lake:\n  protect: true\n  §zone: [a]", 'Did you mean "zones"?'],
  "an unknown key of a table": [job(`${SQL}\n§partitonBy: [id]`), 'Did you mean "partitionBy"?'],
  "an unknown key under a name with a dot": [
    "discover:\n  raw:\n    directory: data\n    tables:\n      shop.orders:\n        §delimter: ;",
    'Did you mean "delimiter"?',
  ],
  "a value that is not allowed": [job(`${SQL}\nmode: §apend`), 'Did you mean "append"?'],
  "a missing key": ["datasets:\n  §a: { path: data }", "table: this is required"],
  "a list in place of a map": ["§jobs:\n  - name: a", "expected object, but got a list"],
  "a column in a list": [job(`${SQL}\npartitionBy:\n  - id\n  - §cty`), '"cty"'],
  "a missing file": ["datasets:\n  a:\n    table: a.b\n    path: §nowhere.csv", "nowhere.csv"],
  "SQL in a block": [job("sql: |\n  select id,\n\n      §amont\n  from shop.orders"), 'Did you mean "amount"?'],
  "SQL in a folded block": [job("sql: >- # id\n  select id,\n  §amont from shop.orders"), 'Did you mean "amount"?'],
  "SQL in quotes": [job(`sql: 'select ''a'' as a, §amont from shop.orders'`), 'Did you mean "amount"?'],
  "SQL with Windows line ends": [
    job("sql: |\n  select id,\n  §amont from shop.orders").replaceAll("\n", "\r\n"),
    "amount",
  ],
  "SQL that does not parse": [job("sql: |\n  select id\n  from shop.orders\n  where §)"), "table trusted.orders"],
  "a check's SQL": [job(`${SQL}\nchecks:\n  predicates:\n    positive: 0 < §idd`), 'Did you mean "id"?'],
  "an expression of a model": [model("key: { city: upper(§cty) }"), 'Did you mean "city"?'],
  "a predicate, with no generated SQL": [
    job(`${SQL}\nchecks:\n  predicates:\n    positive: 0 < §idd`),
    "?\n  0 < idd\n      ^",
  ],
  "a delete condition, with no generated SQL": [
    job(`${SQL}\ntableFormat: iceberg\nmode: merge\nmerge: { key: [id], deleteWhen: 0 < §idd }`),
    "?\n  0 < idd\n      ^",
  ],
  "a model's expression, with no generated SQL": [model("key: { city: upper(§cty) }"), "?\n  upper(cty)\n        ^"],
  "an aggregate in a model": [
    model("key: { city: city }\n        attributes: { total: §sum(amount) }"),
    'attributes.total: "sum(amount)" has an aggregate function',
  ],
  "a range whose bounds are reversed": [
    job(`${SQL}\nchecks:\n  range:\n    §id: { min: 10, max: 9 }`),
    "min (10) is greater than max (9)",
  ],
  "a range of timestamps whose bounds are reversed": [
    job(`sql: select timestamp '2026-01-01' as t
checks: { range: { t: { min: 2026-01-01T08:00:00Z, max: 2026-01-01 09:00:00 } } }
warnings: { range: { §t: { min: 2026-01-01 09:00:00, max: 2026-01-01T08:00:00Z } } }`),
    "warnings.range.t: min",
  ],
  "a delimiter of two characters": ["datasets:\n  a: { table: a.b, path: data, delimiter: §;; }", 'but is ";;"'],
  "an invalid regular expression": [
    "datasets:\n  a: { table: a.b, path: data, skipLines: §( }",
    '"(" is not a regular expression: Unterminated group.',
  ],
  "a duplicate alias that a check also names": [
    job("sql: select id, city as §id from shop.orders\nchecks: { unique: [id] }"),
    'two columns are named "id"',
  ],
  "a setting in jobDefaults": [`${job(SQL)}lake:\n  jobDefaults: { glueVersion: "§5.0" }`, "requires Glue 6.0"],
  "a setting in jobOverrides": [
    `${job(SQL)}    glueVersion: "6.0"\nlake:\n  jobOverrides: { clean: { glueVersion: "§5.0" } }`,
    "requires Glue 6.0",
  ],
  "a table that a later job almost writes": [
    `${job(SQL)}  a: { zone: refined, tables: { a: { sql: select id from §trusted.ordrs } } }`,
    'Did you mean "trusted.orders"?',
  ],
  "a view": [
    `${DISCOVER}queries:\n  q:\n    views:\n      shop.v:\n        sql: select §x from shop.orders`,
    "view shop.v",
  ],
  "a pipeline's target, which is checked last": [`${job(SQL)}pipelines:\n  p:\n    targets: [§claen]`, '"clean"?'],
  "an override of no job": [`${job(SQL)}lake:\n  jobOverrides:\n    §claen: {}`, 'Did you mean "clean"?'],
  "two errors": [job(`${SQL}\nmode: §apend\n§sortby: [id]`), "sortBy"],
  "a cycle": [
    `jobs:
  a: { zone: raw, tables: { a: { sql: select x from raw.b } } }
  §b: { zone: raw, tables: { b: { sql: select x from raw.v } } }
queries:
  q: { views: { raw.v: { sql: select x from raw.b } } }`,
    "cycle: jobs.b reads raw.v of queries.q; queries.q reads raw.b of jobs.b.",
  ],
  "a key twice": ['lake:\n  tags:\n    1: a\n    §"1": b', "also on line 3"],
  "a tab": ["lake:\n§\tprotect: true", "Indent with spaces"],
  "a second document": ["lake: {}\n§---\njobs: {}", "second document"],
  "a tag": ["discover:\n  a:\n    include:\n      - §!hr/x", "put it in quotes"],
  "a glob taken for an alias": ["discover:\n  a:\n    include:\n      - §*/orders", "put it in quotes"],
  "an alias within itself": ["lake: &a\n  tags: §*a", "inside its own anchor"],
  "a type cut at its comma": [job(`${SQL}\ncolumns: { id: decimal(9,§2) }`), "decimal(9,2) in quotes"],
  "a value taken for a comment": ["datasets:\n  a:\n    §delimiter: #", "needs quotes"],
  "null for a text": ["models:\n  a:\n    §unknownLabel: NULL", 'write "NULL"'],
  "a comment that folding would run on": [
    job("sql: >\n  select id from shop.orders §-- all\n  where id > 1"),
    "would hide the SQL below it",
  ],
  "an empty file": ["§# nothing", "declares no lake"],
};

describe("an error in lake.yaml is shown at its line and column", () => {
  for (const [title, [yaml, expectedText]] of Object.entries(INVALID_FILES)) {
    it(title, async () => {
      const { text, positions } = extractMarkers(yaml);
      const message = await getErrorMessage(evaluateYaml(text));
      expect(message.match(/^lake\.yaml:\d+:\d+/gm), message).to.deep.equal(positions);
      expect(message)
        .to.include(expectedText)
        .and.not.match(/line \d+, column|declared before/);
    });
  }

  it("or at those of the SQL file that holds it", async () => {
    const files = { "sql/a.sql": "select\n  amont from shop.orders" };
    expect(await getErrorMessage(evaluateYaml(job("sqlFile: sql/a.sql"), {}, files))).to.match(
      /^sql\/a\.sql:2:3: .*"amount"/,
    );
  });

  it("and a misspelt name in stack config gets a suggestion", async () => {
    for (const [jobs, expected] of [
      [{ claen: { numberOfWorkers: 3 } }, 'Only the config declares "claen". Did you mean "clean"?'],
      [
        { clean: { tables: { ordrs: { sortBy: ["id"] } } } },
        'Only the config declares "ordrs". Did you mean "orders"?',
      ],
    ] as const)
      expect(await getErrorMessage(evaluateYaml(job(SQL), { jobs }))).to.include(expected);
  });

  it("but one in stack config is not attributed to the file", async () => {
    const yaml = `${job(SQL)}lake: { keepVersionsDays: 3 }`;
    for (const config of [
      { keepVersionsDays: -1 },
      { jobs: { clean: { zone: "trustd" } } },
      { protcet: true },
      { jobDefaults: { glueVersion: "5.1" } },
    ])
      expect(await getErrorMessage(evaluateYaml(yaml, config))).to.match(/^The config of stack "dev": /);
  });
});
