// The queries in sql/, each after those that it reads. DuckDB runs them directly, and dbt as its models.
const { readdirSync, readFileSync } = require("node:fs");
const { basename, join } = require("node:path");

const directory = join(__dirname, "sql");
const names = readdirSync(directory).map((file) => basename(file, ".sql"));
const REFERENCE = new RegExp(`(?<=(?:from|join) )(?:${names.join("|")})\\b`, "g");

function models(data) {
  const ordered = new Map();
  const visit = (name) => {
    const sql = readFileSync(join(directory, `${name}.sql`), "utf8").replaceAll("$DATA", data);
    const needs = sql.match(REFERENCE) ?? [];
    needs.filter((need) => !ordered.has(need)).forEach(visit);
    const templated = sql.replace(REFERENCE, "{{ ref('$&') }}");
    ordered.set(name, { name, sql, templated, needs, isOutput: !name.startsWith("raw_") });
  };
  names.forEach(visit);
  return [...ordered.values()];
}

module.exports = { models };
