import { FIRST_DAY, createJsonFile, type SampleFile } from "./files";
import { cycle, Random } from "./random";
import { generateTitle, type Title } from "./titles";

const COUNTRIES = [
  { iso_3166_1: "US", name: "United States of America" },
  { iso_3166_1: "BR", name: "Brazil" },
  { iso_3166_1: "GB", name: "United Kingdom" },
  { iso_3166_1: "FR", name: "France" },
  { iso_3166_1: "JP", name: "Japan" },
  { iso_3166_1: "CI", name: "Côte d'Ivoire" },
  { iso_3166_1: "NA", name: "Namibia" },
];
const LANGUAGES = [
  { english_name: "English", iso_639_1: "en", name: "English" },
  { english_name: "Portuguese", iso_639_1: "pt", name: "Português" },
  { english_name: "Japanese", iso_639_1: "ja", name: "日本語" },
];
const BRANDS = ["Placeholder", "Lorem Ipsum", "Foo & Bar", "Mock", "Fixture", "Dummy", "Stub", "Sandbox", "Exemplo"];
const SAGAS = ["Rollback", "Deadlock", "Cold Start", "Dirty Read", "Hot Key", "Dead Letter", "Time Travel"];

const DELIVERY_DAYS = [FIRST_DAY, "2024/07/01", "2024/07/10"];
const REDELIVERY_DAY = "2024/08/02";
const REDELIVERED_ONE_IN = 10;
const UNMATCHED_ONE_IN = 16;
const FILMS_PER_FILE = 1000;

/** How many films there are, and how many IMDb titles they are spread over. */
export interface Catalogue {
  films: number;
  titles: number;
}

export function getFilmId(index: number): number {
  return 5_000_000 + index;
}

export function* generateDetailFiles(catalogue: Catalogue): Generator<SampleFile> {
  const all = Array.from({ length: catalogue.films }, (_, index) => index);
  for (const [position, day] of DELIVERY_DAYS.entries()) {
    const films = all.filter((index) => index % DELIVERY_DAYS.length === position);
    yield* generateDayFiles(day, films, (index) => generateDetails(index, catalogue));
  }
  const again = all.filter((index) => index % REDELIVERED_ONE_IN === 0);
  yield* generateDayFiles(REDELIVERY_DAY, again, (index) => reviseDetails(generateDetails(index, catalogue)));
}

function* generateDayFiles(day: string, films: number[], describe: (index: number) => Details): Generator<SampleFile> {
  for (let start = 0, file = 1; start < films.length; start += FILMS_PER_FILE, file++) {
    const batch = films.slice(start, start + FILMS_PER_FILE);
    yield createJsonFile(`tmdb/movie_details/${day}/filmes_arquivo_${file}.json`, batch.map(describe));
  }
}

interface Details extends Record<string, unknown> {
  popularity: number;
  revenue: number;
  vote_count: number;
}

/** The same film some weeks on: it has earned more, and is talked about less. */
function reviseDetails(film: Details): Details {
  return {
    ...film,
    popularity: Number((film.popularity * 0.6).toFixed(3)),
    revenue: Math.round(film.revenue * 1.15),
    vote_count: film.vote_count + 120,
  };
}

function getFilmTitle(index: number, { films, titles }: Catalogue): Title {
  const isUnmatched = index % UNMATCHED_ONE_IN === UNMATCHED_ONE_IN - 1;
  return generateTitle("movie", isUnmatched ? 2 * titles + index : Math.floor((index * titles) / films));
}

function generateDetails(index: number, catalogue: Catalogue): Details {
  const random = new Random("film", index);
  const { id, name, originalName, year, minutes, genres, rating, votes } = getFilmTitle(index, catalogue);
  const upTo = <T>(most: number, draw: () => T): T[] =>
    random.several(random.chance(0.04) ? 0 : random.integer(1, most), draw);
  const companies = upTo(3, () => random.integer(0, Math.ceil(catalogue.films / 8)));
  const saga = random.chance(0.35) ? random.integer(0, Math.ceil(catalogue.films / 14)) : undefined;
  const budget = random.chance(0.1) ? 0 : random.integer(2, 40) * random.integer(1, 6) * 1_000_000;
  const appeal =
    mean(genres.map((genre) => genre.usualReturn)) *
    mean(companies.map(getCompanyFactor)) *
    (saga ? getCompanyFactor(saga) : 1);
  const language = random.pick(LANGUAGES);
  return {
    adult: false,
    backdrop_path: `/${random.hex(8)}.jpg`,
    belongs_to_collection: saga === undefined ? null : generateCollection(saga),
    budget,
    genres: random.chance(0.03) ? [] : genres.map((genre) => ({ id: genre.id, name: genre.name })),
    homepage: random.chance(0.3) ? `https://example.com/${id}` : "",
    id: getFilmId(index),
    imdb_id: id,
    original_language: language.iso_639_1,
    original_title: originalName,
    overview: `An invented film — "${name}".`,
    popularity: random.decimal(1, 900, 3),
    poster_path: `/${random.hex(8)}.jpg`,
    production_companies: companies.map(generateCompany),
    production_countries: upTo(2, () => random.pick(COUNTRIES)),
    release_date: new Date(Date.UTC(year, 0, random.integer(1, 365))).toISOString().slice(0, 10),
    revenue: Math.round(budget * appeal * random.decimal(0.4, 1.5, 6)),
    runtime: minutes,
    spoken_languages: [language],
    status: "Released",
    tagline: random.pick(["", "Every row counts.", "No key is safe."]),
    title: name,
    video: false,
    vote_average: random.decimal(rating - 0.5, rating + 0.4, 3),
    vote_count: Math.ceil(votes / 20),
  };
}

function mean(factors: number[]): number {
  return factors.length === 0 ? 1 : factors.reduce((sum, factor) => sum + factor) / factors.length;
}

/** Some companies and collections do steadily better than others. */
function getCompanyFactor(index: number): number {
  return new Random("knack", index).decimal(0.4, 2, 2);
}

function generateCompany(index: number): object {
  const round = Math.floor(index / BRANDS.length);
  return {
    id: 700_000 + index,
    logo_path: index % 4 === 3 ? null : `/logo${index}.png`,
    name: `${cycle(BRANDS, index)} ${["Pictures", "Studios", "Filmes"][round] ?? `Unit ${round}`}`,
    origin_country: index % 8 === 7 ? "" : cycle(COUNTRIES, index).iso_3166_1,
  };
}

function generateCollection(index: number): object {
  const round = Math.floor(index / SAGAS.length);
  return {
    id: 3_000_000 + index,
    name: `The ${cycle(SAGAS, index)} Collection${round ? ` ${round + 1}` : ""}`,
    poster_path: `/collection${index}.jpg`,
    backdrop_path: index % 3 === 2 ? null : `/backdrop${index}.jpg`,
  };
}
