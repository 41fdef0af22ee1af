import { expect } from "chai";
import { globbySync } from "globby";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { writeSampleData } from "../../../scripts/dev/sample-data";
import { describeWithRealData, PROJECT_ROOT, createTempDirectory } from "../../support/files";

const DATA = join(PROJECT_ROOT, "data");
const list = (directory: string, pattern = "**") => globbySync(pattern, { cwd: directory }).sort();
const texts = (directory: string, table: string) =>
  list(directory, `${table}/**`).map((path) => readFileSync(join(directory, path), "utf8"));
const records = (directory: string, table: string) => texts(directory, table).flatMap((text) => JSON.parse(text));

/** Only for files that quote nothing. */
function rows(directory: string, table: string, separator = ",") {
  const [header, ...lines] = texts(directory, table)[0]!.trimEnd().split(/\r?\n/);
  const names = header!.split(separator);
  return lines.map((line) => Object.fromEntries(line.split(separator).map((cell, index) => [names[index], cell])));
}

describe("the sample data", () => {
  it("is what the generator writes (npm run sample-data)", () => {
    const directory = createTempDirectory();
    writeSampleData(directory);
    expect(list(DATA)).to.deep.equal(list(directory));
    const changed = list(directory).filter(
      (path) => !readFileSync(join(directory, path)).equals(readFileSync(join(DATA, path))),
    );
    expect(changed).to.deep.equal([]);
  });

  it("delivers some films twice, with other figures", () => {
    const films = records(DATA, "tmdb/movie_details");
    const again = films.filter((film) => films.find(({ id }) => id === film.id).vote_count !== film.vote_count);
    expect(again).to.have.length(14);
  });

  it("has films that lack each optional thing", () => {
    const films = records(DATA, "tmdb/movie_details");
    expect(films.map((film) => film.belongs_to_collection)).to.include(null);
    expect(films.map((film) => film.budget)).to.include(0);
    expect(films.map((film) => film.genres.length)).to.include(0);
    expect(films.map((film) => film.production_companies.length)).to.include(0);
  });

  it("has customers who order again from another city", () => {
    const customers = rows(DATA, "olist/customers");
    const people = new Set(customers.map((row) => row.customer_unique_id));
    const homes = new Set(customers.map((row) => row.customer_unique_id + row.customer_city));
    expect(homes.size).to.be.within(people.size + 1, customers.length - 1);
  });

  it("has orders with no payment, one and several", () => {
    const payments = rows(DATA, "olist/payments");
    const counts = rows(DATA, "olist/orders").map(
      (order) => payments.filter((payment) => payment.order_id === order.order_id).length,
    );
    expect(counts).to.include.members([0, 1, 2]);
  });

  it("comes in any size, with most films matching an IMDb title", () => {
    const directory = createTempDirectory();
    writeSampleData(directory, { imdbRows: 13_001, films: 3200 });
    const credits = rows(directory, "imdb/movies", "|");
    const titles = new Set(credits.map((row) => row.id));
    const films = [...new Set(records(directory, "tmdb/movie_details").map((film) => film.imdb_id))];
    expect(credits).to.have.length(13_001);
    expect(films).to.have.length(3200);
    expect(films.filter((id) => titles.has(id))).to.have.length(3000);
  });

  it("refuses more films than titles", () => {
    expect(() => writeSampleData(createTempDirectory(), { imdbRows: 8, films: 3 })).to.throw("too few for 3 films");
  });
});

describeWithRealData("the sample data beside the real files", (realData) => {
  const real = join(realData, "lake");
  const tablesOf = (extension: string) => list(real, `**/*.${extension}`).map((path) => path.replace(/\/[^/]+$/, ""));

  /** Every path to a value, with array positions and country codes left out. */
  const shape = (value: unknown, path = ""): string[] =>
    value instanceof Object
      ? Object.entries(value).flatMap(([key, inner]) => shape(inner, `${path}/${key.replace(/^(\d+|[A-Z]{2})$/, "*")}`))
      : [path];

  for (const table of tablesOf("csv")) {
    it(`${table} has the same header and line end`, () => {
      const header = (directory: string) => texts(directory, table)[0]!.split("\n")[0];
      expect(header(DATA)).to.equal(header(real));
    });
  }

  for (const table of tablesOf("json")) {
    it(`${table} has the same fields`, () => {
      const fields = (directory: string) => [...new Set(shape(records(directory, table)))];
      expect(fields(DATA)).to.have.members(fields(real));
    });
  }
});
