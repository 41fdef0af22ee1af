import { glue } from "@pulumi/aws";
import { Config } from "@pulumi/pulumi";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CatalogedDataset, DataLake, GlueSparkJob, Pipeline, type SqlTable } from "pulumi-datalake";

const TABLES_PER_JOB = 25;

const config = new Config();
const directory = config.get("directory");
if (directory) declareLake(directory);
else declareBareResources(config.requireNumber("resources"));

/** A dataset for each directory, and a checked SQL table for each dataset. */
function declareLake(data: string): void {
  const lake = new DataLake("lake");
  CatalogedDataset.discover("raw", { lake, directory: data });
  const names = readdirSync(join(data, "shop"));
  for (let first = 0; first < names.length; first += TABLES_PER_JOB) {
    const tables = names.slice(first, first + TABLES_PER_JOB).map((name): [string, SqlTable] => {
      const sql = `select upper(city) as city, count(*) as orders, sum(amount) as amount from shop.${name} group by 1`;
      return [name, { sql, checks: { notNull: ["city"], unique: ["city"] } }];
    });
    new GlueSparkJob(`job-${first}`, { lake, zone: "trusted", tables: Object.fromEntries(tables) });
  }
  new Pipeline("all", { lake });
}

function declareBareResources(count: number): void {
  for (let index = 0; index < count; index++) {
    const columns = ["city", "orders", "amount"].map((name) => ({ name, type: "string" }));
    new glue.CatalogTable(`t${index}`, { databaseName: "shop", name: `t${index}`, storageDescriptor: { columns } });
  }
}
