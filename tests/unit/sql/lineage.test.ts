import { expect } from "chai";
import { analyzeLineage } from "../../../src/sql";

const columns = (types: Record<string, string>) => Object.entries(types).map(([name, type]) => ({ name, type }));
const catalog = new Map([
  ["s.t", columns({ a: "int", b: "int", c: "int", m: "map<string,int>", lines: "array<struct<sku:int,qty:int>>" })],
  ["s.u", columns({ a: "int", d: "int" })],
]);
const lineage = (sql: string) => analyzeLineage(sql, catalog);
const short = (names: string[]) => names.map((name) => name.slice("s.".length)).join(" ");

/** For the column x: what gives its value, what filters it alone, and what filters the rows. */
const CASES: Record<string, [string, string, string]> = {
  "with w (p, q) as (select a + b, c from s.t) select * from (select p as x from w where q > 0)": [
    "t.a t.b",
    "",
    "t.c",
  ],
  "select d x from s.t left join s.u using (a)": ["u.d", "", "t.a u.a"],
  "select a x from s.t full join s.u using (a)": ["t.a u.a", "", "t.a u.a"],
  "select b x, c from s.t union all select d, a from s.u": ["t.b u.d", "", ""],
  "select b x from s.t except select d from s.u": ["t.b", "", "t.b u.d"],
  "select sum(a) filter (where b > 0) x, count(*) from s.t group by c": ["t.a", "t.b", "t.c"],
  "select count(*) x from s.t": ["", "", ""],
  "select lag(a) over w x from s.t window w as (partition by b order by c)": ["t.a", "t.b t.c", ""],
  "select rank() over (partition by b order by c) x from s.t": ["t.c", "t.b", ""],
  "select (select max(d) from s.u where u.a = t.b) x from s.t": ["u.d", "t.b u.a", ""],
  "select a x from s.t where exists (select d from s.u where a = b) order by c limit 1": ["t.a", "", "t.b t.c u.a"],
  "select a + 1 y, case when b > 0 then y end x from s.t": ["t.a t.b", "", ""],
  "select line.sku x from s.t lateral view explode(lines) v as line": ["t.lines.sku", "", "t.lines"],
  "select qty x from s.t lateral view inline(lines) v": ["t.lines.qty", "", "t.lines"],
  "select lines[a].qty + m.Key x from s.t": ["t.a t.lines.qty t.m", "", ""],
  "select p.b + q.n x from (select struct(*) p, named_struct('k', a, 'n', c) q from s.t)": ["t.b t.c", "", ""],
  "select transform(array(b), a -> a + c) x from s.t": ["t.b t.c", "", ""],
  "select p.a x from (select struct(a, b) p from s.t union all select struct(d, a) from s.u)": ["t.a u.a u.d", "", ""],
  "select soundex(cast(a as string)) x from s.t": ["t.a", "", ""],
};

const digests = (sql: string) => {
  const { columns, rows } = lineage(sql);
  return { x: columns.get("x")!.digest, rows: rows.digest };
};

/** Each pair, and what differs between the two. */
const EDITS: [string, string, string[]][] = [
  [
    "select a + 1 x from s.t where b > 0",
    "with w as (select *, (A+1) /* c */ y from s.t) select c, y x from w z where z.b > 0",
    [],
  ],
  ["select a + 1 x from s.t", "select a + 2 x from s.t", ["x"]],
  ["select a x, b from s.t", "select a x, b * 2 from s.t", []],
  ["select distinct a x, b from s.t", "select distinct a x, b * 2 from s.t", ["rows"]],
  ["select a x from s.t limit 1", "select a x from s.t limit 2", ["rows"]],
  ["select sum(a) x from s.t group by b", "select sum(distinct a) x from s.t group by c", ["x", "rows"]],
  ["select b x from s.t", "select b x from s.t left join s.u using (a)", ["rows"]],
  ["select p.b x from s.t p join s.t q on p.a = q.c", "select q.b x from s.t p join s.t q on p.a = q.c", ["x"]],
  ["select k x from s.t left join (select 1 k) on a = 1", "select 1 x from s.t left join (select 1 k) on a = 1", ["x"]],
  ["select rank() over (order by a) x from s.t", "select rank() over (order by a desc) x from s.t", ["x"]],
  [
    "select sum(a) over (order by a rows 1 preceding) x from s.t",
    "select sum(a) over (order by a rows 2 preceding) x from s.t",
    ["x"],
  ],
  [
    "select rank() over (order by a) x from s.t where b > 0",
    "select x from (select b, rank() over (order by a) x from s.t) where b > 0",
    ["x"],
  ],
  ["select m.k x from s.t", "select m.K x from s.t", ["x"]],
  ["select to_json(struct(k)) x from (select a k from s.t)", "select to_json(struct(a)) x from s.t", ["x"]],
  ["select a x from s.t group by rollup (a, b)", "select a x from s.t group by cube (a, b)", ["rows"]],
  ["select a x from s.t tablesample (1 rows)", "select a x from s.t tablesample (2 rows)", ["rows"]],
];

describe("the lineage of a query", () => {
  for (const [sql, expected] of Object.entries(CASES)) {
    it(sql, () => {
      const { columns, rows } = lineage(sql);
      const { inputs, filters } = columns.get("x")!;
      expect([inputs, filters, rows.filters].map(short)).to.deep.equal(expected);
    });
  }

  it("has digests that change with the meaning alone", () => {
    for (const [before, after, expected] of EDITS) {
      const [a, b] = [digests(before), digests(after)];
      expect(
        (["x", "rows"] as const).filter((key) => a[key] !== b[key]),
        after,
      ).to.deep.equal(expected);
    }
  });
});
