import type { Catalog } from "../../../src/sql";

const columns = (types: Record<string, string>) => Object.entries(types).map(([name, type]) => ({ name, type }));

export const catalog: Catalog = new Map([
  ["imdb.movies", columns({ id: "string", titulopincipal: "string", ano: "int", nota: "double" })],
  ["trusted.movies", columns({ id: "string", budget: "decimal(12,2)", released: "date" })],
  [
    "tmdb.details",
    columns({ id: "bigint", collection: "struct<id:int,name:string>", genres: "array<struct<id:int,name:string>>" }),
  ],
  ["self.candidate", columns({ id: "string" })],
]);
