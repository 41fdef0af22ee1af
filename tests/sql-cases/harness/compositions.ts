import * as fc from "fast-check";
import type { Case } from "./cases";

/**
 * For each kind of value: columns of the table `mixed` and literals, then forms whose `{kind}` placeholders are filled at
 * random. Forms avoid analysis errors, and functions whose last digit may differ.
 */
const GRAMMAR: Record<string, [leaves: string, forms: string]> = {
  small: [`n; 0; 1; 2; -1; 3`, `{int} % 5; length({text}) % 4; size({texts}); month({date}) - 6; sign({number})::int`],
  int: [
    `i; n; y; 7; -3; 2147483647`,
    `{int} + {int}; {int} - {int}; {int} * {int}; {int} % {int}; -({int}); abs({int}); pmod({int}, {int});
     {int} & {int}; {int} ^ {int}; {number}::int; {text}::int; {boolean}::int; {number}::smallint; {long}::tinyint;
     length({text}); instr({text}, {text}); locate({text}, {text}, {small}); ascii({text}); hash({text}, {long});
     levenshtein({text}, {text}); year({date}); dayofweek({date}); weekofyear({date}); hour({time});
     datediff({date}, {time}); round({int}, -1); shiftleft({int}, {small}); try_add({int}, {int}); array_max({ints});
     get({ints}, {small}); aggregate({ints}, 0, (s, x) -> s + coalesce(x, {small})); try_cast({text} as int)`,
  ],
  long: [
    `l; 10000000000; -5L`,
    `{long} + {int}; {long} * {long}; {long} div {int}; {decimal} div {decimal}; {long} % {long}; {number}::bigint;
     {text}::bigint; floor({double}); ceil({double}); unix_timestamp({time}); {time}::bigint; crc32({text});
     array_position({texts}, {text}); timestampdiff(month, {time}, {time}); abs({long}); bround({long}, -2)`,
  ],
  double: [
    `d; f; 0.1d; -2.5d; 1e3`,
    `{double} + {number}; {number} - {double}; {double} * {number}; {int} / {long}; {double} / {number};
     {double} % {number}; {number}::double; {number}::float; {text}::double; {text} + {int}; round({double}, 2);
     round({double}); round({double}, -1); sqrt({number}); abs({double}); sign({number}); rint({number});
     nanvl({double}, {double}); months_between({time}, {date}); pmod({double}, {int})`,
  ],
  decimal: [
    `p; w; 1.5; -0.05; 100.125`,
    `{decimal} + {decimal}; {decimal} - {int}; {decimal} * {decimal}; {decimal} * {int}; {decimal} / {decimal};
     {long} / {decimal}; {decimal} % {decimal}; {number}::decimal(12,3); {text}::decimal(8,2); round({decimal}, 1);
     round({decimal}, -1); bround({decimal}, 1); ceil({decimal}); floor({decimal}); abs({decimal}); -({decimal});
     pmod({decimal}, {decimal}); greatest({decimal}, {int}); coalesce({decimal}, {long})`,
  ],
  text: [
    `s; t; u; ''; 'a'; ','; 'é😀'; '12'`,
    String.raw`{any}::string; concat({text}, {any}); {text} || {text}; concat_ws({text}, {text}, {texts}); upper({text});
     lower({text}); initcap({text}); trim({text}); ltrim({text}, {text}); substring({text}, {small}, {small});
     substr({text}, {int}); left({text}, {small}); right({text}, {small}); lpad({text}, {small}, {text});
     rpad({text}, 8, {text}); repeat({text}, {small}); reverse({text}); replace({text}, {text}, {text});
     translate({text}, {text}, {text}); split_part({text}, {text}, 2); substring_index({text}, {text}, {small});
     overlay({text}, {text}, {small}); regexp_replace({text}, '(\\d)\\D', '<$1>'); regexp_extract({text}, '(\\w+)');
     md5({text}); hex({long}); base64({text}); conv({text}, 16, 10); date_format({time}, 'd MMM HH:mm:ss.SSS');
     array_join({texts}, {text}); element_at({texts}, -1); {texts}[{small}]; {ints}::string; url_encode({text});
     format_number({decimal}, 1); to_json(named_struct('a', {any}, 'b', {texts})); coalesce({text}, {number});
     get_json_object(to_json(named_struct('a', {any})), '$.a'); map('a', {text}, 'b', {text})[{text}]`,
  ],
  boolean: [
    `b; true; false`,
    `{number} < {number}; {number} = {number}; {text} <= {text}; {text} = {number}; {date} > {time}; {date} = {text};
     {number} <=> {number}; {ints} < {ints}; {boolean} and {boolean}; {boolean} or {boolean}; not {boolean};
     {any} is null; {int} in ({int}, {number}); {number} between {number} and {number}; {text} like '%a_%';
     {text} rlike '^[a-z]|\\\\d'; {text}::boolean; {number}::boolean; contains({text}, {text}); isnan({double});
     array_contains({ints}, {int}); arrays_overlap({texts}, {texts}); exists({ints}, x -> x > {int})`,
  ],
  date: [
    `day; date '2024-01-31'`,
    `date_add({date}, {small}); {date} - {small}; add_months({date}, {small}); last_day({date}); trunc({date}, 'week');
     {time}::date; to_date(u); to_date({text}, 'yyyy-MM-dd'); make_date(2023, {small}, {int}); next_day({date}, 'fr');
     {date} + interval 1 month`,
  ],
  time: [
    `ts; timestamp '2020-02-29 23:59:59.5'`,
    `{date}::timestamp; date_trunc('hour', {time}); {time} - interval 90 minutes; timestamp_seconds({int});
     timestampadd(month, {small}, {time}); from_utc_timestamp({time}, '-03:00'); {time}::string::timestamp`,
  ],
  ints: [
    `a; array(1, 2)`,
    `array({int}, {int}, n); concat({ints}, {ints}); array_distinct({ints}); sort_array({ints}); reverse({ints});
     array_union({ints}, {ints}); array_except({ints}, {ints}); array_remove({ints}, {int}); slice({ints}, -2, 2);
     sequence(1, {small}); transform({texts}, (x, k) -> length(x) + k); transform({ints}, x -> x * {int});
     filter({ints}, x -> x < {number}); {texts}::array<int>; zip_with({ints}, {ints}, (x, z) -> x - z)`,
  ],
  texts: [
    `array(s, t); split(s, ',')`,
    `array({text}, {text}); split({text}, '[ ,]'); split({text}, 'a', 2); array_sort({texts}); array_compact({texts});
     array_intersect({texts}, {texts}); array_append({texts}, {text}); transform({ints}, x -> concat(x, {text}));
     regexp_extract_all({text}, '[0-9]+', 0); flatten(array({texts}, {texts}))`,
  ],
};

const NUMBERS = ["int", "long", "double", "decimal"];
const UNIONS: Record<string, string[]> = { number: NUMBERS, any: [...NUMBERS, "text", "boolean", "date", "time"] };

/** Forms of every kind. */
const CHOICES = `if({boolean}, {same}, {same}); coalesce({same}, {same}); nullif({same}, {same}); least({same}, {same})`;

const pickFrom = (list: string) => fc.constantFrom(...list.split(/;\s+/));

function buildExpression(kind: string, depth: number): fc.Arbitrary<string> {
  if (UNIONS[kind]) return fc.constantFrom(...UNIONS[kind]).chain((member) => buildExpression(member, depth));
  const [leaves, forms] = GRAMMAR[kind]!;
  if (depth === 0) return pickFrom(leaves);
  return pickFrom(`${forms}; ${CHOICES}`).chain((form) => {
    const pieces = form.split(/\{(\w+)\}/);
    const operand = (placeholder: string) =>
      fc
        .constantFrom(0, depth - 1, depth - 1)
        .chain((below) => buildExpression(placeholder === "same" ? kind : placeholder, below));
    const filled = pieces.map((piece, i) => (i % 2 === 1 ? operand(piece) : fc.constant(piece)));
    return fc.tuple(...filled).map((parts) => `(${parts.join("")})`);
  });
}

/** Well-typed expressions over the table `mixed`, the same for the same seed. */
export async function generateCompositions(seed: number, count: number): Promise<Case[]> {
  const anyKind = fc.constantFrom(...Object.keys(GRAMMAR)).chain((kind) => buildExpression(kind, 3));
  const texts = await fc.sample(anyKind, { seed, numRuns: count, unbiased: true });
  return texts.map((sql) => ({ kind: "expression", from: "mixed", sql, expectation: "equal" }));
}
