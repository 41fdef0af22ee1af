import { FIRST_DAY, createCsvFile, type Row, type SampleFile } from "./files";
import { cycle, Random } from "./random";
import { generateTitle, getTitleId, type TitleKind } from "./titles";

const PIPES = { separator: "|", lineEnd: "\r\n", nullToken: "\\N" };
const CAST_SIZES = [4, 3, 5, 4, 2, 6];
const MEAN_CAST_SIZE = 4;
const MOVIE_ROWS_PER_SERIES_ROW = 8;
const CHARACTERS = [
  "The Analyst",
  "The Auditor",
  "Captain Null",
  "Dr. Índice",
  "Narrator (voice)",
  "Operator, retired",
];

/** How many titles a file of so many rows is sure to hold. */
export function countTitles(rows: number): number {
  return Math.floor(rows / MEAN_CAST_SIZE);
}

export function generateImdbFiles(movieRows: number): SampleFile[] {
  const seriesRows = Math.ceil(movieRows / MOVIE_ROWS_PER_SERIES_ROW);
  return [
    createCsvFile(`imdb/movies/${FIRST_DAY}/movies.csv`, generateCredits("movie", movieRows), PIPES),
    createCsvFile(`imdb/series/${FIRST_DAY}/series.csv`, generateCredits("series", seriesRows), PIPES),
  ];
}

/** One row per title and artist. */
function* generateCredits(kind: TitleKind, rows: number): Generator<Row> {
  for (let index = 0, left = rows; left > 0; index++) {
    const random = new Random(`${kind} credits`, index);
    const columns = getTitleColumns(kind, index, random);
    for (let cast = cycle(CAST_SIZES, index); cast > 0 && left > 0; cast--, left--) {
      // Several times faster than spreading two objects, which counts at ten million rows.
      yield Object.assign({}, columns, getArtistColumns(kind, index, random, random.integer(1, rows)));
    }
  }
}

function getTitleColumns(kind: TitleKind, index: number, random: Random): Row {
  const { id, name, originalName, year, minutes, genres, rating, votes } = generateTitle(kind, index);
  return {
    id,
    tituloPincipal: name, // Misspelt in the published files too.
    tituloOriginal: originalName,
    anoLancamento: year,
    ...(kind === "series" && { anoTermino: random.chance(0.3) ? null : year + random.integer(0, 2) }),
    tempoMinutos: random.chance(0.12) ? null : minutes,
    genero: random.chance(0.02) ? null : genres.map((genre) => genre.name).join(","),
    notaMedia: rating.toFixed(1),
    numeroVotos: votes,
  };
}

function getArtistColumns(kind: TitleKind, index: number, random: Random, artistNumber: number): Row {
  const artist = new Random("artist", artistNumber);
  const role = artist.pick(["actor", "actress"]);
  const born = artist.chance(0.2) ? null : artist.integer(1935, 1990);
  return {
    generoArtista: role,
    personagem: random.chance(0.1) ? null : random.pick(CHARACTERS),
    nomeArtista: `Artist ${artistNumber}`,
    anoNascimento: born,
    anoFalecimento: born !== null && born < 1945 ? 2024 : null,
    profissao: role + artist.pick(["", "", ",writer", ",director,producer"]),
    titulosMaisConhecidos: random.several(2, () => getTitleId(kind, random.integer(0, index))).join(","),
  };
}
