import { Config } from "@pulumi/pulumi";
import { CatalogedDataset, DataLake, GlueSparkJob } from "pulumi-datalake";

const lake = new DataLake("lake", { tableFormat: "iceberg" });
CatalogedDataset.discover("raw", { lake, directory: new Config().require("directory") });
new GlueSparkJob("merge", {
  lake,
  zone: "trusted",
  tables: {
    customers: { sql: "select * from shop.changes", mode: "merge", merge: { key: ["id"], prefer: ["seq desc"] } },
  },
});
