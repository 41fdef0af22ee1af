import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { parseType, type Field } from "../../../src/common/data-types";

export const CASES_DIRECTORY = join(__dirname, "..");

export interface Table {
  name: string;
  /** The first is `row_id`, which numbers the rows from 1. */
  columns: Field[];
  rows: unknown[][];
}

const EXPECTATIONS = ["equal", "close", "ordered", "java17", "refused", "raises", "fails"] as const;

/** README.md in the parent directory explains each kind and expectation. */
export interface Case {
  kind: "expression" | "aggregate" | "query";
  sql: string;
  /** The table of an expression or aggregate; without one there is a single row. */
  from?: string;
  expectation: (typeof EXPECTATIONS)[number];
  /** Text that DuckDB's error must contain. */
  message?: string;
}

/** The cases of one `.cases` file. */
export interface Family {
  name: string;
  cases: Case[];
}

export const formatTitle = ({ sql, from }: Case) => (from ? `${from}: ${sql}` : sql);

/** An `over` case, which has a value or an error for each row of its table. */
export const isPerRow = ({ kind, from }: Case) => kind === "expression" && from !== undefined;

/** Builds one query for cases of the same kind and table. The first column of an expression query is the row id. */
export function buildQuery(batch: Case[], rowFilter?: string) {
  const { kind, from, sql } = batch[0]!;
  if (kind === "query") return sql;
  const items = batch.map((each, i) => `${each.sql} as result_${i}`).join(", ");
  const source = (from ? ` from cases.${from}` : "") + (rowFilter ? ` where ${rowFilter}` : "");
  return `select ${isPerRow(batch[0]!) ? "row_id" : "1"} as result_row, ${items}${source}`;
}

export function loadCases() {
  const tables: Table[] = [];
  const files = readdirSync(CASES_DIRECTORY).filter((file) => file.endsWith(".cases"));
  const families = files.map((file): Family => {
    const cases: Case[] = [];
    for (const [header, ...lines] of splitBlocks(readFileSync(join(CASES_DIRECTORY, file), "utf8"))) {
      if (header!.startsWith("table ")) tables.push(parseTable(header!, lines));
      else cases.push(...lines.map((line) => parseCase(header!, line)));
    }
    return { name: basename(file, ".cases"), cases };
  });
  const duplicate = tables.find((table) => tables.findLast(({ name }) => name === table.name) !== table);
  if (duplicate) throw new Error(`Two case tables are named ${duplicate.name}.`);
  return { tables, families: families.filter(({ cases }) => cases.length > 0) };
}

function splitBlocks(text: string) {
  const joined = text.replace(/^ *#.*\n/gm, "").replace(/\n {4,}/g, " ");
  const blocks = joined.trim().split(/\n+(?=\S)/);
  return blocks.map((block) => block.split(/\n+ {2}/));
}

function parseTable(header: string, lines: string[]): Table {
  const [, name, columns] = /^table (\S+) \((.*)\)$/.exec(header) ?? [];
  const row = parseType(`struct<row_id int, ${columns}>`) as { fields: Field[] };
  return { name: name!, columns: row.fields, rows: lines.map((line, i) => [i + 1, ...JSON.parse(`[${line}]`)]) };
}

function parseCase(header: string, line: string): Case {
  const [keyword, from] = header.split(" ");
  const kind = ({ over: "expression", literal: "expression", aggregate: "aggregate", query: "query" } as const)[
    keyword!
  ];
  if (!kind) throw new Error(`"${header}" is not a block header. Use table, over, aggregate, literal or query.`);
  const [, sql = line, expectation = "equal", message] =
    new RegExp(`^(.*?) +-- (${EXPECTATIONS.join("|")})(?:: (.*))?$`).exec(line) ?? [];
  return { kind, from, sql, expectation: expectation as Case["expectation"], message };
}
