/** Well-formed files of awkward values, with the rows that they were written from. Spark's readers must take them all. */
import { gzipSync } from "node:zlib";
import { Random } from "../../../scripts/dev/sample-data/random";
import type { Files } from "../../unit/readers/support";
import type { Case } from "./read-sources";

const LETTERS = [...`ab1 ,;\t"'#é東😀{}[]:`];
const ZONES = { "": 0, Z: 0, "+05:30": 330, "-03:00": -180 };

const randomText = (random: Random, letters: string[]) =>
  Array.from({ length: random.integer(0, 6) }, () => random.pick(letters)).join("");

const shuffled = <T>(random: Random, items: T[]) => items.toSorted(() => random.fraction() - 0.5);

/** One ISO spelling of a moment, and the moment as the tests print it. */
function randomTimestamp(random: Random) {
  const time = random.integer(-4e9, 4e9) * 1000 + random.pick([0, 250]);
  const [zone, minutes] = random.pick(Object.entries(ZONES));
  const local = new Date(time + minutes * 60_000).toISOString().replace(/(\.000)?Z/, zone);
  return [
    local.replace("T", random.pick(["T", " "])),
    new Date(time).toISOString().replace("T", " ").replace("Z", "000"),
  ];
}

/** The first two files are large enough to be split. */
function generateFiles(kind: string, write: (random: Random, rows: number, file: number) => string) {
  const files: Files = {};
  for (let file = 0; file < 12; file++) {
    const content = write(new Random(kind, file), file < 2 ? 2500 : 40, file);
    if (file % 3 === 2) files[`${file}.gz`] = gzipSync(content);
    else files[`${file}.txt`] = content;
  }
  return files;
}

export function randomCsv({ delimiter, escape }: { delimiter: string; escape: string }): [Case, string[]] {
  const columns = { a: "string", n: "bigint", b: "string", at: "timestamp" };
  const rows: string[] = [];
  const external = generateFiles(delimiter, (random, count, file) => {
    const order = file < 6 ? Object.keys(columns) : shuffled(random, [...Object.keys(columns), "other"]);
    const letters = [...LETTERS, ...(file % 2 ? ["\n"] : []), ...(escape === '"' ? ["\\"] : [])];
    const mustQuote = new RegExp(`${escape === '"' ? '^ *"' : '"'}|[\n${delimiter}]`);
    const cell = (text: string) =>
      mustQuote.test(text) || random.chance(0.2) ? `"${text.replaceAll('"', `${escape}"`)}"` : text;
    const lines = Array.from({ length: count }, () => {
      const [a, b, other] = [0, 1, 2].map(() => randomText(random, letters));
      const [n, [at, expected]] = [random.chance(0.1) ? null : random.integer(-999, 999), randomTimestamp(random)];
      rows.push(JSON.stringify({ a: a || null, n, b: b || null, at: expected }));
      const written: any = { a, b, other, at, n: String(n ?? random.pick(["", "NA"])) };
      return order.map((name) => cell(written[name])).join(delimiter);
    });
    return [order.join(delimiter), ...lines, ...(random.chance(0.5) ? [""] : [])].join(file % 4 < 2 ? "\n" : "\r\n");
  });
  return [{ settings: { format: "csv", delimiter, escape, columns }, external, onS3: escape === '"' }, rows];
}

export function randomJson(): [Case, string[]] {
  const columns = { s: "string", n: "int", o: "struct<at:timestamp,tags:array<string>>", m: "map<string,double>" };
  const rows: string[] = [];
  const external = generateFiles("json", (random, count, file) =>
    Array.from({ length: count }, () => {
      const maybe = <T>(value: T) => (random.chance(0.8) ? value : random.pick([null, undefined]));
      const [s, tag] = [0, 1].map(() => maybe(randomText(random, [...LETTERS, "\n", "\\"])));
      const [n, [at, expected]] = [maybe(random.integer(-999, 999)), randomTimestamp(random)];
      const [o, m] = [maybe({ tags: [tag ?? null], at }), maybe({ [`k${random.hex(2)}`]: random.integer(0, 9) + 0.5 })];
      rows.push(
        JSON.stringify({ s: s ?? null, n: n ?? null, o: o ? { at: expected, tags: o.tags } : null, m: m ?? null }),
      );
      const members = Object.entries({ [file % 2 ? "S" : "s"]: s, n, other: maybe([{ x: 1e30 }]), o, m });
      return JSON.stringify(Object.fromEntries(random.chance(0.5) ? members : members.toReversed()));
    }).join(file % 4 < 2 ? "\n" : "\r\n"),
  );
  return [{ settings: { format: "json", columns }, external, onS3: true }, rows];
}
