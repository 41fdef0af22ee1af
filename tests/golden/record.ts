// The golden files were written in Los Angeles time, with experimental types enabled, and some after a SET. This runs
// each query again under a job's settings, if one might matter, and records the results that differ.
import { writeFileSync } from "node:fs";
import { ensureSparkEnvironment } from "../../src/executor/spark/environment";
import { quoteSparkString } from "../../src/common/quoting";
import { startScript } from "./python";
import { readOverrides, fetchSuite, listFiles, HARNESS_TABLES, OVERRIDES_PATH } from "./suite";
import { readStatements, findExclusionReason, type SparkResult, type Statement } from "./suite";

/** Their input files start with a `--SET` comment. */
const FILES_WITH_SETTINGS = /^(cte-recursion|listagg)/;
/** The PostgreSQL files run with legacy intervals, and with three functions of the harness. */
const isPostgresSpecific = ({ id, sql }: Statement) =>
  id.startsWith("postgreSQL/") && /interval|booleq|boolne|vol\(/i.test(sql);
const isRejected = ({ expected }: Statement) => "error" in expected && /Analysis|Parse/.test(expected.error);
/** The time zone can matter, or a type that only Spark's tests enable. */
const MENTIONS_TIME = /time|date|zone|unix|epoch|json|csv|\bst_|geo|\$\{/i;
/** A job's query has neither settings nor variables nor SQL functions of its own. */
const isSetting = ({ sql }: Statement) => /^(set|declare|create (or replace )?(temporary )?function)\s/i.test(sql);
const isSetup = (statement: Statement) =>
  !statement.isQuery &&
  !isSetting(statement) &&
  "schema" in statement.expected &&
  /^(create|alter|insert|with|from|drop|use|truncate)/i.test(statement.sql);

/** Without ORDER BY, Spark's suite sorts the lines. */
const summarizeResult = (result: SparkResult) =>
  "error" in result
    ? /Analysis|Parse/.test(result.error)
    : JSON.stringify(result.output.split("\n").sort()) + extractTypes(result);
const extractTypes = ({ schema }: { schema: string }) => schema.match(/:[a-z_ ]+(\(\d+,\d+\))?(?=[,<>])/g);

async function main(starts: string[]) {
  fetchSuite();
  const { send, close } = startScript<SparkResult>(
    await ensureSparkEnvironment("test", console.error),
    "spark_server.py",
  );
  const recorded = readOverrides();
  const isSelected = (file: string) => starts.length === 0 || starts.some((start) => file.startsWith(start));
  for (const file of listFiles().filter((file) => !findExclusionReason(file) && isSelected(file))) {
    const statements = readStatements(file);
    const firstSetting = FILES_WITH_SETTINGS.test(file) ? 0 : statements.findIndex(isSetting);
    const queries = statements.filter(
      (each, i) =>
        !each.exclusionReason &&
        ((firstSetting >= 0 && i >= firstSetting) ||
          isPostgresSpecific(each) ||
          (MENTIONS_TIME.test(each.sql) && !isRejected(each))),
    );
    if (queries.length === 0) continue;
    await send(null);
    for (const [name, source] of Object.entries(HARNESS_TABLES)) {
      if (!statements.some(({ sql }) => sql.toLowerCase().includes(name))) continue;
      await send(
        typeof source === "string"
          ? `create table ${name} using parquet as ${source}`
          : `create table ${name} (${source.columns}) using csv options (sep '\\t', path ${quoteSparkString(source.path)})`,
      );
    }
    for (const statement of statements.slice(0, statements.indexOf(queries.at(-1)!) + 1)) {
      if (isSetup(statement)) await send(statement.sql);
      if (!queries.includes(statement)) continue;
      const result = await send(statement.sql);
      if (summarizeResult(result) === summarizeResult(statement.expected)) recorded.delete(statement.id);
      else recorded.set(statement.id, result);
    }
    const lines = [...recorded].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
    writeFileSync(OVERRIDES_PATH, lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
    console.error(`${file}: ran ${queries.length} queries.`);
  }
  close();
}

void main(process.argv.slice(2));
