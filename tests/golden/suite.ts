/** Spark's golden files: where they come from, what they hold, and which of their statements are judged. */
import { unzipSync } from "fflate";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { getCachePath } from "../../src/common/directories";
import { writeFiles } from "../support/files";

const ARTIFACT = "org.apache.spark:spark-sql_2.13:4.1.3:jar:tests";
export const SUITE_DIRECTORY = getCachePath("golden", "spark-4.1.3");
const RESULTS_DIRECTORY = join(SUITE_DIRECTORY, "sql-tests", "results");

export function fetchSuite() {
  if (existsSync(SUITE_DIRECTORY)) return;
  mkdirSync(getCachePath("golden"), { recursive: true });
  const tempDirectory = mkdtempSync(getCachePath("golden", "partial-"));
  const options = ["--quiet", "--batch-mode", `-Dartifact=${ARTIFACT}`, `-DoutputDirectory=${tempDirectory}`];
  execFileSync("mvn", [...options, "dependency:copy"], { cwd: tempDirectory, stdio: "inherit" });
  const jar = join(tempDirectory, readdirSync(tempDirectory)[0]!);
  const selectedEntries = /^(sql-tests\/results\/.*\.sql\.out|test-data\/postgresql\/.*\.data)$/;
  writeFiles(tempDirectory, unzipSync(readFileSync(jar), { filter: ({ name }) => selectedEntries.test(name) }));
  rmSync(jar);
  renameSync(tempDirectory, SUITE_DIRECTORY);
}

/** Such as `cast` and `postgreSQL/join`. */
export const listFiles = () =>
  readdirSync(RESULTS_DIRECTORY, { recursive: true, encoding: "utf8" })
    .flatMap((path) => /^(.*)\.sql\.out$/.exec(path.replaceAll("\\", "/"))?.[1] ?? [])
    .sort();

/** A schema and rows as Spark's suite prints them, or the class of an exception. */
export type SparkResult = { schema: string; output: string } | { error: string };

export interface Statement {
  /** The file and the statement's number in it: `cast#12`. */
  id: string;
  sql: string;
  expected: SparkResult;
  isQuery: boolean;
  /** Why it is not judged, if it is not. */
  exclusionReason?: string;
}

export const stripLeadingComments = (sql: string) => sql.replace(/^(\s|\/\*.*?\*\/|--.*\n)+/s, "");

const COMMAND =
  /^((with|from)\b.*\binsert into|insert|update|delete|merge|create|drop|alter|truncate|replace|set|reset|use|show|desc|describe|explain|cache|uncache|refresh|msck|repair|analyze|comment|declare|execute|begin|call)\b/is;

const NOT_A_QUERY = "not queries: `CREATE`, `INSERT`, `SET`, `DESCRIBE` and the like";
const TPC_DS_TABLE = /\b(store_sales|store_returns|web_sales)\b/;
const READS_TPC_DS = "queries of `pipe-operators` over empty TPC-DS tables that Spark's test harness creates";

export function readStatements(file: string): Statement[] {
  const blocks = readFileSync(join(RESULTS_DIRECTORY, `${file}.sql.out`), "utf8").split(/^-- !query\n/m);
  return blocks.slice(1).map((block, i) => {
    const [sql = "", schema = "", output = ""] = block.split(/\n-- !query (?:schema|output)\n/);
    const error = schema === "struct<>" ? /^[\w.]+\.(\w+(?:Exception|Error|Throwable))\b/.exec(output)?.[1] : undefined;
    // Spark evaluates VALUES as it parses, and wraps the run-time error in a ParseException.
    const isEvaluationError = output.includes("FAILED_SQL_EXPRESSION_EVALUATION");
    const expected = error
      ? { error: isEvaluationError ? "SparkRuntimeException" : error }
      : { schema, output: output.trimEnd() };
    const isQuery = !COMMAND.test(stripLeadingComments(sql));
    const exclusionReason = isQuery
      ? (findExclusionReason(file) ?? (file === "pipe-operators" && TPC_DS_TABLE.test(sql) ? READS_TPC_DS : undefined))
      : NOT_A_QUERY;
    return { id: `${file}#${i + 1}`, sql, expected, isQuery, exclusionReason };
  });
}

/** Whole files that are not judged, and why. */
const EXCLUDED_FILES: [RegExp, string][] = [
  [
    /^(nonansi|timestampNTZ)\/|-((non)?legacy|enabled|enforced|old-behavior)$|^binary_/,
    "`nonansi/`, `timestampNTZ/` and the other files that repeat one under a setting that no job has",
  ],
  [
    /^(sql-udf|sql-session-variables|session-variable-precedence|execute-immediate|scripting\/|view-(schema|conf))/,
    "files on SQL functions, variables, scripts and view binding, whose queries test the statements before them",
  ],
  [/^(udf|udaf|udtf)\//, "`udf/`, `udaf/` and `udtf/`, which call functions that Spark's test harness registers"],
];

export const findExclusionReason = (file: string) => EXCLUDED_FILES.find(([files]) => files.test(file))?.[1];

export const GROUPS = ["general", "subquery", "typeCoercion", "postgreSQL"];

export const getGroup = (id: string) => GROUPS.find((group) => id.startsWith(`${group}/`)) ?? "general";

export const OVERRIDES_PATH = join(__dirname, "overrides.jsonl");

/** Spark's answers under a job's settings, where they are not those of the golden files. record.ts writes them. */
export function readOverrides() {
  const lines = readFileSync(OVERRIDES_PATH, "utf8").split("\n").filter(Boolean);
  return new Map<string, SparkResult>(lines.map((line) => JSON.parse(line)));
}

const WISCONSIN_COLUMNS = `unique1 int, unique2 int, two int, four int, ten int, twenty int, hundred int, thousand int,
  twothousand int, fivethous int, tenthous int, odd int, even int, stringu1 string, stringu2 string, string4 string`;
const toDelimitedTable = (file: string, columns: string) => ({
  path: join(SUITE_DIRECTORY, "test-data", "postgresql", `${file}.data`),
  columns,
});
const buildMapEntries = (row: number) =>
  [..."abcde".slice(0, 6 - row)].map((letter, i) => `${i + 1}, '${letter}${row}'`);

/** The tables that Spark's harness makes before any file, each a query or a file with tabs between its values. */
export const HARNESS_TABLES: Record<string, string | { path: string; columns: string }> = {
  testdata: "select int(id) as key, string(id) as value from range(1, 101)",
  arraydata: "select a as arraycol, array(a) as nestedarraycol from values (array(1, 2, 3)), (array(2, 3, 4)) t(a)",
  mapdata: `select * from values ${[1, 2, 3, 4, 5].map((row) => `(map(${buildMapEntries(row)}))`)} t(mapcol)`,
  aggtest: toDelimitedTable("agg", "a int, b float"),
  onek: toDelimitedTable("onek", WISCONSIN_COLUMNS),
  tenk1: toDelimitedTable("tenk", WISCONSIN_COLUMNS),
};
