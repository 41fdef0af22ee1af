import { InvalidArgumentError, program } from "commander";
import { isLakeError } from "../../../src/common/errors";
import { type MoviesSize, SAMPLE_SIZE, writeSampleData } from ".";

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number above zero.");
  return Number(text);
}

program
  .name("npm run sample-data --")
  .description("Writes the synthetic sample files. The same options always give the same bytes.")
  .argument("[directory]", "where to write them", "data")
  .option("--imdb-rows <count>", "rows of imdb.movies", count, SAMPLE_SIZE.imdbRows)
  .option("--films <count>", "films in tmdb.movie_details", count, SAMPLE_SIZE.films)
  .action((directory: string, size: MoviesSize) => {
    try {
      writeSampleData(directory, size);
    } catch (error) {
      if (!isLakeError(error)) throw error;
      program.error(error.message);
    }
  })
  .parse();
