import { LakeError } from "../../../src/common/errors";
import { generateCrmFiles } from "./crm";
import { writeSampleFile } from "./files";
import { generateImdbFiles, countTitles } from "./imdb";
import { generateOlistFiles } from "./olist";
import { generateSalariesFile } from "./salaries";
import { generateTitanicFile } from "./titanic";
import { generateDetailFiles } from "./tmdb-details";
import { generatePageFiles } from "./tmdb-pages";

export interface MoviesSize {
  /** Rows of imdb.movies. imdb.series gets an eighth as many. */
  imdbRows: number;
  /** Distinct films in tmdb.movie_details. A tenth of them arrive twice. */
  films: number;
}

/** The size of the files in data/. */
export const SAMPLE_SIZE: MoviesSize = { imdbRows: 720, films: 140 };

/** Writes every sample table below `directory`: the same bytes on every call, in memory that barely grows with size. */
export function writeSampleData(directory: string, { imdbRows, films }: MoviesSize = SAMPLE_SIZE): void {
  const titles = countTitles(imdbRows);
  if (films > titles) {
    throw new LakeError({
      code: "invalid-argument",
      message: `${imdbRows} IMDb rows hold ${titles} titles, too few for ${films} films.`,
      hint: "Ask for more rows.",
    });
  }
  const groups = [
    generateImdbFiles(imdbRows),
    generateDetailFiles({ films, titles }),
    generatePageFiles(films),
    generateOlistFiles(),
    generateCrmFiles(),
    [generateTitanicFile(), generateSalariesFile()],
  ];
  for (const files of groups) {
    for (const file of files) writeSampleFile(directory, file);
  }
}
