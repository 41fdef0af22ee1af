import { execFileSync, spawn } from "node:child_process";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { formatType, type DataType, type Field } from "../../src/common/data-types";
import { athenaType, toAthena } from "../../src/sql";
import type { Evaluation } from "../../src/evaluator/evaluate";
import type { Table } from "../sql-cases/harness/cases";
import type { Engine, QueryResult } from "../sql-cases/harness/engine";
import { fromSpark } from "../sql-cases/harness/values";
import { getCachedDirectory } from "../support/cache";

/** Written without the translator under test. */
function formatLiteral(value: any, type: DataType): string {
  const list = (items: unknown[], of: DataType) => `ARRAY[${items.map((item) => formatLiteral(item, of))}]`;
  const untyped = () => {
    if (value === null) return "NULL";
    if (type.kind === "array") return list(value, type.element);
    if (type.kind === "map")
      return `MAP(${list(Object.keys(value), type.key)}, ${list(Object.values(value), type.value)})`;
    if (type.kind === "struct")
      return `ROW(${type.fields.map((field) => formatLiteral(value[field.name] ?? null, field.type))})`;
    // Athena reads timestamps to the millisecond.
    const content = type.kind === "timestamp" ? value.replace(/(\.\d{3})\d+/, "$1") : String(value);
    const quoted = `'${content.replaceAll("'", "''")}'`;
    return type.kind === "binary" ? `to_utf8(${quoted})` : quoted;
  };
  return `CAST(${untyped()} AS ${athenaType(type)})`;
}

/** A last row of nulls, filtered out again, lets a table be empty. */
function buildInlineTable({ columns, rows }: Table) {
  const tuples = [...rows, []].map((row) => `(${columns.map(({ type }, i) => formatLiteral(row[i] ?? null, type))})`);
  return `(SELECT * FROM (VALUES ${tuples}) t(${columns.map(({ name }) => `"${name}"`)}) WHERE row_id > 0)`;
}

/** Spark gives a struct as pairs of a name and a value. */
function withFieldNames(value: any, type: DataType): unknown {
  if (value === null) return null;
  if (type.kind === "array") return value.map((item: unknown) => withFieldNames(item, type.element));
  if (type.kind === "map") return value.map(([key, item]: unknown[]) => [key, withFieldNames(item, type.value)]);
  return type.kind === "struct"
    ? type.fields.map((field, i) => [field.name, withFieldNames(value[i], field.type)])
    : value;
}

export const buildCaseCatalog = (tables: Table[]) =>
  new Map(
    tables.map(({ name, columns }) => [
      `cases.${name}`,
      columns.map(({ name, type }) => ({ name, type: formatType(type) })),
    ]),
  );

const JAVA_OPTIONS = [
  ...["-Xmx2g", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Duser.timezone=UTC", "-Djdk.attach.allowAttachSelf"],
  // Verifying the reader of views would load Hive's SQL parser, which no view of Trino's own needs.
  ...["-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"],
];

/** Fetches Trino, and compiles the two classes that run it. */
export function buildClassPath() {
  const [pom, ...sources] = ["pom.xml", "TrinoServer.java", "GlueEntries.java"].map((name) => join(__dirname, name));
  const jars = getCachedDirectory("trino", [pom], (directory) => {
    const options = ["--quiet", "--batch-mode", "--file", pom, `-DoutputDirectory=${directory}`];
    execFileSync("mvn", [...options, "dependency:copy-dependencies"], { stdio: "inherit" });
  });
  const classes = getCachedDirectory("trino-classes", [pom, ...sources], (directory) =>
    execFileSync("javac", ["-proc:none", "-cp", join(jars, "*"), "-d", directory, ...sources]),
  );
  return classes + delimiter + join(jars, "*");
}

/** Real Trino, in one JVM. It handles one request at a time. */
export class Trino {
  private readonly child = spawn("java", [...JAVA_OPTIONS, "-cp", buildClassPath(), "TrinoServer"]);
  private readonly log = text(this.child.stderr);
  private readonly responses = createInterface({ input: this.child.stdout })[Symbol.asyncIterator]();

  async request(body: object) {
    this.child.stdin.write(`${JSON.stringify(body)}\n`);
    const { value, done } = await this.responses.next();
    if (done) throw new Error(`Trino exited without a response:\n${await this.log}`);
    return JSON.parse(value);
  }

  /** Registers a program's tables and views, as Glue would hold them. `getRowsFile` returns the file of a table's rows. */
  async deploy({ resources }: Evaluation, getRowsFile: (table: string) => string | undefined = () => undefined) {
    const entries = resources
      .filter(({ type }) => type === "aws:glue/catalogTable:CatalogTable")
      .map(({ inputs }) => inputs);
    for (const entry of entries) {
      const { error } = await this.request({ entry, rows: getRowsFile(entry.name) });
      if (error) throw new Error(`Trino cannot load ${entry.name}: ${error}`);
    }
    const views = entries.filter(({ viewOriginalText }) => viewOriginalText);
    return new Map(views.map(({ databaseName, name }) => [name, `"${databaseName}"."${name}"`]));
  }

  /** It is an error if the types are not those of `columns`. */
  async run(sql: string, columns: Field[]): Promise<QueryResult> {
    const { error, types, rows } = await this.request({ sql });
    if (error) return { error };
    const normalize = (names: string[]) => names.join().replace(/[" ]|(?<=timestamp)\(3\)/g, "");
    if (normalize(types) !== normalize(columns.map(({ type }) => athenaType(type))))
      return { error: `The types are ${types}.` };
    return {
      columns,
      rows: rows.map((row: unknown[]) => columns.map(({ type }, i) => fromSpark(withFieldNames(row[i], type), type))),
    };
  }

  close() {
    this.child.stdin.end();
  }
}

/** The harness's `try_eval`, around the expression of a case. */
const TRY_EVAL = "try_eval(named_struct('value', ";

const toResultStruct = (type: DataType): DataType => ({ kind: "struct", fields: [{ name: "value", type }] });

/**
 * Trino behind the translator for Athena, with the case tables written into each query. With `hasTryEval`, Trino's
 * `try` finds all failing rows of an expression in one query.
 */
export function createCaseEngine(trino: Trino, tables: Table[], hasTryEval: boolean): Engine {
  const catalog = buildCaseCatalog(tables);
  const inlined = new Map(tables.map((table) => [`"cases"."${table.name}"`, buildInlineTable(table)]));
  const run = (sparkSql: string) => {
    // The first column is the row id.
    const isWrapped = (index: number) => index > 0 && sparkSql.includes(TRY_EVAL);
    let columnIndex = 0;
    const encode = (sql: string, type: DataType) =>
      isWrapped(columnIndex++) ? `try(CAST(ROW(${sql}) AS ${athenaType(toResultStruct(type))}))` : sql;
    const { sql, columns } = toAthena(sparkSql.replaceAll(TRY_EVAL, "(("), catalog, String, encode);
    return trino.run(
      sql.replace(/"cases"\."\w+"/g, (name) => inlined.get(name)!),
      columns.map((column, index) => (isWrapped(index) ? { ...column, type: toResultStruct(column.type) } : column)),
    );
  };
  return { run, hasTryEval, close: () => trino.close() };
}
