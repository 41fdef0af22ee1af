import { FIRST_DAY, createJsonFile, type SampleFile } from "./files";
import { cycle, Random } from "./random";
import { getFilmId } from "./tmdb-details";

const COUNTRIES = "AR AU BR CA CL DE ES FR GB IN IT JP MX NA NO PT US ZA".split(" ");
const PROVIDERS = ["Exampleflix", "Sample+", "Mock TV", "Fixture Play", "Stub Video"];
const OFFER_CHANCES = { flatrate: 0.8, rent: 0.3, buy: 0.25, ads: 0.1 };
const REVIEW_TEXTS = [
  "An invented review. The second act needs an index.",
  'They call it "a classic".\r\n\r\nI call it <em>eventually consistent</em>.',
  "Ótimo exemplo, com acentuação.\nRecomendo!",
];
const REVIEWS_PER_PAGE = [3, 1, 4, 0, 2];

/** Reviews and providers come as one file a film, so only some films have them: fewer, the more films there are. */
export function* generatePageFiles(films: number): Generator<SampleFile> {
  const step = Math.ceil(Math.sqrt(films) / 2);
  for (let index = 0, page = 0; index < films; index += step, page++) {
    const id = getFilmId(index);
    yield createJsonFile(`tmdb/watch_providers/${FIRST_DAY}/${id}.json`, generateProvidersPage(id));
    if (page % 2 === 0) yield createJsonFile(`tmdb/reviews/${FIRST_DAY}/${id}.json`, generateReviewsPage(id, page / 2));
  }
}

function generateProvidersPage(id: number): object {
  const random = new Random("providers", id);
  const countries = random.several(random.integer(2, 9), () => random.pick(COUNTRIES)).sort();
  const results = countries.map((country) => [
    country,
    { link: `https://example.com/${id}/watch?locale=${country}`, ...generateOffers(random) },
  ]);
  return { id, results: Object.fromEntries(results) };
}

function generateOffers(random: Random): object {
  const kinds = Object.entries(OFFER_CHANCES).filter(([, chance]) => random.chance(chance));
  const providers = (): object[] =>
    random
      .several(random.integer(1, 2), () => random.integer(0, random.integer(1, PROVIDERS.length - 1)))
      .map((provider, position) => ({
        logo_path: `/provider${provider}.jpg`,
        provider_id: 9000 + provider,
        provider_name: PROVIDERS[provider],
        display_priority: position + 1,
      }));
  return Object.fromEntries(kinds.map(([kind]) => [kind, providers()]));
}

function generateReviewsPage(id: number, page: number): object {
  const random = new Random("reviews", id);
  const results = Array.from({ length: cycle(REVIEWS_PER_PAGE, page) }, (_, position) => {
    // The published sample, too, has one rating that is a word.
    const isWord = page === 0 && position === 0;
    return generateReview(random, isWord ? "rating" : random.chance(0.15) ? null : random.integer(2, 10));
  });
  return { id, page: 1, results, total_pages: Math.min(results.length, 1), total_results: results.length };
}

function generateReview(random: Random, rating: string | number | null): object {
  const author = random.integer(100, 999);
  const id = random.hex(24);
  const created = Date.UTC(2024, 0, 1) + random.integer(0, 1e10);
  return {
    author: `Reviewer ${author}`,
    author_details: {
      name: random.chance(0.3) ? "" : `Reviewer ${author}`,
      username: `reviewer_${author}`,
      avatar_path: random.chance(0.3) ? null : `/avatar_${author}.jpg`,
      rating,
    },
    content: random.pick(REVIEW_TEXTS),
    created_at: new Date(created).toISOString(),
    id,
    updated_at: new Date(created + random.integer(0, 1e9)).toISOString(),
    url: `https://example.com/review/${id}`,
  };
}
