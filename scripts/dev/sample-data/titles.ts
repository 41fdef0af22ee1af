import { cycle, Random } from "./random";

export interface Genre {
  id: number;
  name: string;
  /** What a film of this genre tends to earn for each unit spent. */
  usualReturn: number;
}

const WAR: Genre = { id: 10752, name: "War", usualReturn: 1.9 };
const OTHER_GENRES: Genre[] = [
  { id: 28, name: "Action", usualReturn: 2.6 },
  { id: 12, name: "Adventure", usualReturn: 3.1 },
  { id: 16, name: "Animation", usualReturn: 4.2 },
  { id: 35, name: "Comedy", usualReturn: 2.2 },
  { id: 80, name: "Crime", usualReturn: 1.4 },
  { id: 18, name: "Drama", usualReturn: 1.2 },
  { id: 36, name: "History", usualReturn: 0.8 },
  { id: 27, name: "Horror", usualReturn: 5.5 },
  { id: 10749, name: "Romance", usualReturn: 1.8 },
  { id: 37, name: "Western", usualReturn: 0.6 },
];

const ADJECTIVES = ["Nullable", "Immutable", "Partitioned", "Idempotent", "Orphaned", "Skewed", "Columnar", "Lazy"];
const NOUNS = ["Bucket", "Schema", "Crawler", "Shuffle", "Backfill", "Checksum", "Cursor", "Tuple", "Left Join"];
const PHRASES = ["The %", "Return of the %", "My %", "A % Too Far", "Goodbye, %", "The %'s Revenge", "Café %"];
const NAMES = ADJECTIVES.flatMap((adjective) =>
  NOUNS.flatMap((noun) => PHRASES.map((phrase) => phrase.replace("%", `${adjective} ${noun}`))),
);
/** Shares no factor with the number of names, so that stepping by it visits each of them once. */
const NAME_STEP = 101;

export type TitleKind = "movie" | "series";
const FIRST_ID = { movie: 90_000_000, series: 80_000_000 };

/** What IMDb and TMDB agree on about one film or series. */
export interface Title {
  id: string;
  name: string;
  originalName: string;
  year: number;
  minutes: number;
  genres: Genre[];
  rating: number;
  votes: number;
}

export function getTitleId(kind: TitleKind, index: number): string {
  return `tt${FIRST_ID[kind] + index}`;
}

export function generateTitle(kind: TitleKind, index: number): Title {
  const random = new Random(kind, index);
  const sequel = Math.floor(index / NAMES.length);
  const name = cycle(NAMES, index * NAME_STEP) + (sequel ? ` ${sequel + 1}` : "") + (kind === "series" ? " Show" : "");
  const isWar = random.chance(0.35);
  const genres = random.several(random.integer(isWar ? 0 : 1, isWar ? 2 : 3), () => random.pick(OTHER_GENRES));
  if (isWar) genres.splice(random.integer(0, genres.length), 0, WAR);
  return {
    id: getTitleId(kind, index),
    name,
    originalName: random.chance(0.2) ? `${name} (versão de exemplo)` : name,
    year: random.integer(1997, 2023),
    minutes: kind === "movie" ? random.integer(78, 175) : random.integer(22, 60),
    genres,
    rating: random.decimal(3.5, 9.3, 1),
    votes: random.integer(6, 700) * random.integer(5, 700),
  };
}
