/** Operations on SQL text that need only the tokenizer, which knows where comments and literals end. */
import { withSqlDiagnostics, AnalysisError, throwAnalysisError } from "../errors";
import { type Token, tokenize, TokenStream, createWordSet } from "./tokens";
import { joinIdentifiers } from "./ast";

/** Without any closing semicolons. */
function tokenizeStatement(sql: string): Token[] {
  const tokens = tokenize(sql);
  return tokens.slice(0, tokens.findLastIndex(({ key }) => key !== ";") + 1);
}

function assertBalancedParentheses(tokens: Token[]): void {
  const open: Token[] = [];
  for (const token of tokens) {
    if (token.key === "(") open.push(token);
    if (token.key === ")" && !open.pop()) throwAnalysisError("This parenthesis closes nothing.", token.pos);
  }
  if (open[0]) throwAnalysisError("This parenthesis is never closed.", open[0].pos);
}

/** A part of a statement, such as a sort key, that more text can follow: it has lost its closing comments and semicolons. */
export function toEmbeddableSql(sql: string): string {
  return withSqlDiagnostics(sql, () => {
    const tokens = tokenizeStatement(sql);
    assertBalancedParentheses(tokens);
    return sql.slice(0, tokens.at(-1)?.end ?? 0);
  });
}

/** Wraps a query or an expression in parentheses, for use inside another. Line numbers are unchanged. */
export const parenthesizeSql = (sql: string): string => `(${toEmbeddableSql(sql)})`;

/** These turn names into values, so the case of names affects the rows. */
const CASE_PRESERVING_WORDS = createWordSet("to_json unpivot");
const KEYWORDS =
  createWordSet(`all and anti as asc between by case cross desc distinct else end except exists false from full
  group having in inner intersect is join lateral left like limit not null on or order outer over partition right select
  semi then true union using when where with`);

/**
 * Equal for texts that differ only in comments, layout and the case of keywords.
 * Stored digests are made from it, so what it gives for a text can never change.
 */
export function canonicalText(sql: string): string {
  const tokens = withSqlDiagnostics(sql, () => tokenizeStatement(sql));
  const preservesCase = tokens.some(({ key }) => CASE_PRESERVING_WORDS.has(key));
  const normalizeToken = ({ kind, key, text }: Token, i: number): string => {
    // What follows a dot may be the key of a map.
    if (kind !== "word" || tokens[i - 1]?.key === ".") return text;
    return preservesCase && !KEYWORDS.has(key) && tokens[i + 1]?.key !== "(" ? text : key;
  };
  return tokens.map(normalizeToken).join(" ");
}

/** The name in lower case, where the text is just that of a table. The table need not exist. */
export function parseTableName(text: string): string | undefined {
  try {
    const tokens = new TokenStream(text);
    const parts = tokens.parseList(() => tokens.parseIdentifier(), ".");
    while (tokens.accept(";"));
    return tokens.peek().kind === "end" ? joinIdentifiers(parts).toLowerCase() : undefined;
  } catch (error) {
    if (error instanceof AnalysisError) return undefined;
    throw error;
  }
}
