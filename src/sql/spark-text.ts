import { quoteSparkName } from "../common/quoting";
import { throwAnalysisError } from "./errors";
import { getViewName } from "./analyzer/clauses";
import type { Compilation } from "./analyzer/compilation";
import { joinIdentifiers, type Identifier, type TableReference } from "./parser/ast";

export interface Edit {
  pos: number;
  end: number;
  text: string;
}

/** A part of the text, with the edits made in it. The same edit may be listed twice. */
export function applyEdits(sql: string, edits: Edit[], pos = 0, end = sql.length): string {
  return [...new Map(edits.map((edit) => [`${edit.pos} ${edit.end}`, edit])).values()]
    .sort((a, b) => b.pos - a.pos)
    .reduce(
      (text, edit) => text.slice(0, edit.pos - pos) + edit.text + text.slice(edit.end - pos),
      sql.slice(pos, end),
    );
}

const replaceParts = (parts: Identifier[], text: string): Edit => ({
  pos: parts[0]?.pos ?? 0,
  end: parts.at(-1)?.end ?? 0,
  text,
});
const quoteIfNeeded = (name: string): string => (/^[a-z]\w*$/.test(name) ? name : quoteSparkName(name));

/**
 * Replaces a table by `source`. The table's own name becomes the alias, which keeps `movies.id` and hints working;
 * where `imdb.movies.id` is written, the qualifiers are replaced by `view` instead.
 */
function buildTableEdits(
  sql: string,
  table: TableReference,
  qualifierUses: Identifier[][],
  view: string,
  source = view,
): Edit[] {
  const name = { ...replaceParts(table.parts, source), ...(table.version && { end: table.version.end }) };
  const qualified = qualifierUses.some((parts) => parts.length > 1);
  const qualifiers = qualified ? qualifierUses.map((parts) => replaceParts(parts, view)) : [];
  const identifierClause = qualifiers.find(({ end }) => sql[end - 1] === ")");
  if (identifierClause)
    throwAnalysisError(
      { message: "IDENTIFIER() cannot name a column with its database.", hint: "Give the table an alias." },
      identifierClause.pos,
    );
  const alias = {
    pos: table.aliasPos,
    end: table.aliasPos,
    text: ` AS ${qualified ? view : quoteSparkName(table.parts[1]?.text ?? "")}`,
  };
  return [name, ...qualifiers, ...(table.aliased || (qualified && source === view) ? [] : [alias])];
}

const getTableName = ({ parts }: TableReference): string => joinIdentifiers(parts).toLowerCase();

/** `TABLE name` takes no alias, so it becomes `FROM name` if it needs one. */
function replaceTable(sql: string, table: TableReference, uses: Identifier[][], view: string, source?: string): Edit[] {
  const { keywordPos } = table;
  if (keywordPos === undefined || (uses.length === 0 && !source))
    return buildTableEdits(sql, table, uses, view, source);
  const keyword = { pos: keywordPos, end: table.pos, text: "SELECT * FROM " };
  return uses.length === 0
    ? [keyword, ...buildTableEdits(sql, table, uses, view, source)]
    : [{ ...keyword, text: "FROM " }, ...buildTableEdits(sql, { ...table, aliased: false }, uses, view, source)];
}

/** The user's text with each table replaced by its temporary view. */
export function replaceTablesWithViews(sql: string, { qualifiers }: Compilation): string {
  const edits = [...qualifiers].flatMap(([table, uses]) =>
    replaceTable(sql, table, [...uses.values()], quoteIfNeeded(getViewName(getTableName(table), table.version))),
  );
  return applyEdits(sql, edits);
}

/** The user's text with some tables replaced by queries in parentheses. */
export function replaceTablesWithQueries(
  sql: string,
  { qualifiers }: Compilation,
  getQuery: (name: string) => string | undefined,
): string {
  const edits = [...qualifiers].flatMap(([table, uses]) => {
    const query = getQuery(getTableName(table));
    if (query === undefined) return [];
    if (table.version)
      throwAnalysisError(`${getTableName(table)} is a view, which has no earlier versions.`, table.pos);
    return replaceTable(sql, table, [...uses.values()], quoteIfNeeded(getViewName(getTableName(table))), query);
  });
  return applyEdits(sql, edits);
}
