import { CatalogedDataset, DataLake } from "pulumi-datalake";

const lake = new DataLake("lake");

CatalogedDataset.discover("raw", {
  lake,
  directory: "data",
  include: ["imdb/*", "olist/*"],
  tables: { "olist.payments": { types: { payment_value: "decimal(9,2)" } } },
});

// One table, from a file or a directory anywhere.
new CatalogedDataset("passengers", { lake, table: "titanic.passengers", path: "data/titanic/passengers" });
