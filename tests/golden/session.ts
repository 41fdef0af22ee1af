/** Replays the statements that make a file's tables and views, so that its queries have something to read. */
import type { DuckDBConnection } from "@duckdb/node-api";
import { parseDeclaredColumns } from "../../src/planner/columns";
import { isDeepStrictEqual } from "node:util";
import { formatType, parseType, type Field } from "../../src/common/data-types";
import { isLakeError, LakeError } from "../../src/common/errors";
import type { Column } from "../../src/planner/plan";
import { getTempViewName } from "../../src/common/names";
import { quoteDuckName, quoteDuckString, toDuckType, quoteSparkName, quoteSparkTable } from "../../src/common/quoting";
import { analyzeQuery, toDuckDb } from "../../src/sql";
import { getSourceSpan } from "../../src/sql/errors";
import { parseStatement } from "../../src/sql/parser/queries";
import { applyDefaultCollation, splitCollatedColumns } from "./collations";
import { HARNESS_TABLES, stripLeadingComments } from "./suite";

/** A table that could not be made. It counts as refused if a lake does not support its types, or the query that fills it. */
export class MissingTableError extends Error {
  readonly refused: boolean;

  constructor(cause: Error) {
    super(`its table: ${cause.message}`);
    const isUnsupported = isLakeError(cause)
      ? cause.diagnostics[0]?.code !== "invalid-sql"
      : cause.message.includes("A run on DuckDB does not support");
    this.refused = cause instanceof MissingTableError ? cause.refused : isUnsupported;
  }
}

const NAME = String.raw`([\w.\x60]+)`;
const LIST = String.raw`(?:\(((?:[^()]|\([^()]*\))*)\))?`;
const toStatementPattern = (pattern: string) => new RegExp(`^${pattern.replaceAll(" ", "\\s*")}`, "is");
const CREATE_VIEW = toStatementPattern(
  `create (?:or replace)? (global)? (?:temp(?:orary)?)? view (?:if not exists)? ${NAME} ${LIST} (?:default collation \\w+|with schema \\w+)? as (.*)`,
);
const CREATE_TABLE = toStatementPattern(
  `create (?:table|(?:or replace)? temporary view(?=.*\\) using)) (?:if not exists)? ${NAME} ${LIST}(?:.*?\\bas\\b(.*))?`,
);
const INSERT = toStatementPattern(
  `(with .*)? insert into (?:table\\b)? ${NAME} (?:\\(([\\w\\s,]*)\\)(?= (?:values|select)))? (.*)`,
);
const IDENTIFIER_CLAUSE = /\bidentifier\(('[\w.' |]+')\)/gi;
const ADD_COLUMN = toStatementPattern(`alter table ${NAME} add column (\\w+\\s+\\w+)$`);
const RENAME_TABLE = toStatementPattern(`alter table ${NAME} rename to ${NAME}`);
const DEFAULT_COLLATION = toStatementPattern(
  `create (?:or replace)? (?:temp(?:orary)?)? view ${NAME} ${LIST} default collation (\\w+)`,
);
const ALTER_VIEW = toStatementPattern(`alter view ${NAME} as\\b(.*)`);
const DROP = toStatementPattern(`drop (?:table|view) (?:if exists)? ${NAME}`);
const TRUNCATE = toStatementPattern(`truncate table ${NAME}`);

const BINARY_SUFFIX = "_binary";

const parseFields = (list: string) =>
  (parseType(`struct<${list.replace(/varchar\(\d+\)/gi, "string").replace(/ not null/gi, "")}>`) as { fields: Field[] })
    .fields;

function toStorableColumns(fields: Field[]) {
  try {
    return parseDeclaredColumns(fields.map(({ name, type }) => ({ name, type: formatType(type) })));
  } catch {
    return undefined;
  }
}

export class Session {
  readonly catalog = new Map<string, Column[]>();
  /** Views that no table could hold. Their text stands in for their name. */
  readonly inlined = new Map<string, string>();
  private readonly missing = new Map<string, Error>();
  /** The text of the views that were stored as tables. */
  private readonly stored = new Map<string, string>();
  private readonly defaultCollations = new Map<string, string | undefined>();
  private database = "default";

  constructor(readonly connection: DuckDBConnection) {}

  /** The query as a lake's user would write it, with each table under its database. */
  async resolve(original: string): Promise<string> {
    let sql = original.replace(/\bspark_catalog\.default\.(?=\w+\.)/g, "");
    for (;;) {
      const table = this.findUnknownTable(sql);
      if (!table) return sql;
      const original = table.parts.map(({ text }) => text).join(".");
      const name = this.qualifyName(original);
      const last = table.parts.at(-1)!;
      if (this.missing.has(name)) throw new MissingTableError(this.missing.get(name)!);
      const view = this.inlined.get(name);
      if (!view && !this.catalog.has(name) && HARNESS_TABLES[original.toLowerCase()])
        await this.createHarnessTable(name);
      if (!view && (!this.catalog.has(name) || original.toLowerCase() === name)) return sql;
      const source = view ? `(${view}\n)` : quoteSparkTable(name);
      const alias =
        view && (!table.aliased || table.keywordPos !== undefined) ? ` as ${quoteSparkName(last.text)}` : "";
      // TABLE takes only a name.
      const head =
        view && table.keywordPos !== undefined ? `${sql.slice(0, table.keywordPos)}from ` : sql.slice(0, table.pos);
      sql = head + source + sql.slice(last.end, table.aliasPos) + alias + sql.slice(table.aliasPos);
    }
  }

  /** The compiler knows which names are common table expressions, so it is asked. */
  private findUnknownTable(sql: string) {
    try {
      analyzeQuery(sql, this.catalog);
      return undefined;
    } catch (error) {
      const [diagnostic] = isLakeError(error) ? error.diagnostics : [];
      if (!diagnostic?.message.startsWith("There is no table")) return undefined;
      return parseStatement(sql).tables.find(({ pos }) => isDeepStrictEqual(getSourceSpan(sql, pos), diagnostic.span));
    }
  }

  private qualifyName(original: string) {
    const name = original
      .replaceAll("`", "")
      .toLowerCase()
      .replace(/^spark_catalog\./, "");
    return name.includes(".") ? name : `${this.database}.${name}`;
  }

  async replay(statement: string) {
    const [, source, inserts] =
      /^(with\b.*\bfrom \w+)\s+(insert into .*)/is.exec(stripLeadingComments(statement)) ?? [];
    if (inserts && !/\bselect\b[^()]*$/is.test(source!)) {
      for (const [, name, select] of inserts.matchAll(/insert into (\w+) (.*?)(?=insert into|$)/gis)) {
        await this.insert(this.qualifyName(name!), `${source} ${select}`);
      }
      return;
    }
    const named = stripLeadingComments(statement).replace(IDENTIFIER_CLAUSE, (_, pieces) =>
      pieces.replace(/[' |]/g, ""),
    );
    const sql = this.rewriteAlterView(named).replace(/^create table.*/is, (text) =>
      text.replace(/\/\*.*?\*\/|--[^\n]*/gs, ""),
    );
    const [view, table, insert] = [CREATE_VIEW.exec(sql), CREATE_TABLE.exec(sql), INSERT.exec(sql)];
    await this.replayAlter(sql);
    const [drop, truncate] = [DROP.exec(sql), TRUNCATE.exec(sql)];
    this.database = /^use\s+(?:schema\s+)?(\w+)$/i.exec(sql)?.[1]?.toLowerCase() ?? this.database;
    const original = (view?.[1] ? "global_temp." : "") + ((view ?? insert)?.[2] ?? (table ?? drop ?? truncate)?.[1]);
    const name = this.qualifyName(original);
    try {
      if (/^create table.*\bdefault collation\b/is.test(sql)) throw new LakeError("A lake has no default collation.");
      if (view) this.defaultCollations.set(name, DEFAULT_COLLATION.exec(sql)?.[3]);
      if (insert ?? drop ?? truncate) this.inlineDependentViews(name);
      if (table?.[3]) await this.createAs(name, table[3]);
      else if (table && /\bcollate\b/i.test(table[2]!)) await this.createCollated(name, table[2]!);
      else if (table) await this.create(name, parseFields(table[2]!));
      else if (view) await this.createView(name, view[3] ? `select * from (${view[4]}\n) v(${view[3]})` : view[4]!);
      else if (insert && this.catalog.has(name + BINARY_SUFFIX)) await this.insertCollated(name, insert[4]!, insert[3]);
      else if (insert) await this.insert(name, `${insert[1] ?? ""} ${insert[4]}`, insert[3]);
      else if (drop) for (const each of [name, name + BINARY_SUFFIX]) this.dropTable(each);
      else if (truncate) await this.connection.run(`truncate ${quoteDuckName(getTempViewName(name))}`);
      if (truncate) this.missing.delete(name);
    } catch (error) {
      if (!this.missing.has(name)) this.missing.set(name, error as Error);
    }
  }

  /** ALTER VIEW keeps the view's default collation. */
  private rewriteAlterView(sql: string) {
    const [, view = "", query] = ALTER_VIEW.exec(sql) ?? [];
    const collation = this.defaultCollations.get(this.qualifyName(view));
    return collation ? `create view ${view} default collation ${collation} as ${query}` : sql;
  }

  private async replayAlter(sql: string) {
    const [addition, renaming] = [ADD_COLUMN.exec(sql), RENAME_TABLE.exec(sql)];
    const name = this.qualifyName((addition ?? renaming)?.[1] ?? "");
    if (!this.catalog.has(name)) return;
    const nulls = addition
      ? parseFields(addition[2]!).map(({ name, type }) => `, cast(null as ${formatType(type)}) as ${name}`)
      : [];
    await this.createAs(
      renaming ? this.qualifyName(renaming[2]!) : name,
      `select *${nulls} from ${quoteSparkTable(name)}`,
    );
    if (renaming) this.dropTable(name);
  }

  private dropTable(name: string) {
    for (const known of [this.catalog, this.inlined, this.stored, this.missing]) known.delete(name);
  }

  private async create(name: string, fields: Field[], rows?: string) {
    const table = quoteDuckName(getTempViewName(name));
    const columns = fields.map(({ name, type }) => `${quoteDuckName(name)} ${toDuckType(type)}`);
    await this.connection.run(`create or replace table ${table} ${rows ? `as ${rows}` : `(${columns})`}`);
    this.dropTable(name);
    this.catalog.set(
      name,
      fields.map(({ name, type }) => ({ name, type: formatType(type) })),
    );
  }

  /** A table with collations is a view over a table of binary strings. */
  private async createCollated(name: string, columnList: string) {
    const { fields, selectList } = splitCollatedColumns(columnList);
    await this.create(name + BINARY_SUFFIX, fields);
    this.dropTable(name);
    this.inlined.set(name, `select ${selectList} from ${quoteSparkTable(name + BINARY_SUFFIX)}`);
  }

  /** Each INSERT writes a file, and Spark reads the largest file first. LIMIT without ORDER BY shows that order. */
  private async insertCollated(name: string, query: string, listed?: string) {
    await this.insert(name + BINARY_SUFFIX, query, listed);
    const table = quoteDuckName(getTempViewName(name + BINARY_SUFFIX));
    await this.connection.run(
      `create or replace table ${table} as from ${table} t order by strlen(t::text) desc, rowid`,
    );
  }

  private async createAs(name: string, query: string) {
    const sql = await this.resolve(query);
    try {
      const translation = this.translate(sql);
      if (toStorableColumns(translation.columns)) return await this.create(name, translation.columns, translation.sql);
    } catch (error) {
      if (!isLakeError(error)) throw error;
    }
    this.dropTable(name);
    this.inlined.set(name, sql);
  }

  private async createView(name: string, query: string) {
    const sql = await this.resolve(applyDefaultCollation(query, this.defaultCollations.get(name)));
    await this.createAs(name, sql);
    const columns = this.catalog.get(name)?.map((column) => quoteSparkName(column.name));
    if (columns) this.stored.set(name, `select ${columns} from (${sql}\n)`);
  }

  private inlineDependentViews(table: string) {
    for (const [name, sql] of [...this.stored].filter(([, text]) => text.includes(quoteSparkTable(table)))) {
      this.dropTable(name);
      this.inlined.set(name, sql);
    }
  }

  private async insert(name: string, query: string, listed?: string) {
    const all = this.catalog.get(name)!;
    const columns = listed?.split(",").map((each) => all.find(({ name }) => name === each.trim())!) ?? all;
    const casts = columns.map(({ type }, i) => `cast(c${i} as ${type})`);
    const { sql } = this.translate(
      await this.resolve(`select ${casts} from (${query}\n) v(${columns.map((_, i) => `c${i}`)})`),
    );
    await this.connection.run(
      `insert into ${quoteDuckName(getTempViewName(name))} (${columns.map((c) => quoteDuckName(c.name))}) ${sql}`,
    );
  }

  private async createHarnessTable(name: string) {
    const source = HARNESS_TABLES[name.split(".")[1]!]!;
    if (typeof source === "string") return this.createAs(name, source);
    const fields = parseFields(source.columns);
    const columns = fields.map(({ name, type }) => `${quoteDuckString(name)}: '${toDuckType(type)}'`);
    const options = `delim = '\t', header = false, auto_detect = false, buffer_size = 2000000, columns = {${columns}}`;
    return this.create(name, fields, `from read_csv(${quoteDuckString(source.path)}, ${options})`);
  }

  translate(sql: string) {
    return toDuckDb(sql, this.catalog, { runDate: "2024-01-01" });
  }
}
