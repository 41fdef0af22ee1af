// The movies pipeline in hand-written DuckDB SQL, with the schema given and no checks. Usage: DATA OUT
const { DuckDBInstance } = require("@duckdb/node-api");
const { mkdirSync } = require("node:fs");
const { join } = require("node:path");
const { models } = require("./models.cjs");

async function main([data, out]) {
  const database = await DuckDBInstance.create(":memory:");
  const built = new Map();
  for (const { name, sql, needs, isOutput } of models(data)) {
    const build = async () => {
      const connection = await database.connect();
      await connection.run(`create table ${name} as ${sql}`);
      if (!isOutput) return;
      mkdirSync(join(out, name), { recursive: true });
      await connection.run(`copy ${name} to '${join(out, name, "data.parquet")}' (format parquet, compression snappy)`);
    };
    built.set(name, Promise.all(needs.map((need) => built.get(need))).then(build));
  }
  await Promise.all(built.values());
}

main(process.argv.slice(2));
