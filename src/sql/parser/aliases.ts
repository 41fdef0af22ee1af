/** Spark reserves almost no word, so whether one is a keyword or a name depends on what follows it. */
import { type TokenStream, createWordSet } from "./tokens";
import type { Alias, Identifier } from "./ast";

const JOIN_WORDS = createWordSet(
  "anti cross except full inner intersect join lateral left minus natural on right semi union using",
);
const CLAUSE_WORDS = createWordSet(`select from where group having order limit offset window sort cluster distribute
  pivot unpivot tablesample qualify fetch when then else and or as`);
const NAME_FOLLOWERS = createWordSet(
  ", ) . [ ] ; = == != <> < <= > >= <=> / % || from as is in like between and or then end asc desc",
);

/** True where the next word opens a clause, and so cannot be a column or an alias. */
export function isAtKeyword(tokens: TokenStream): boolean {
  const { key } = tokens.peek();
  return CLAUSE_WORDS.has(key) && !NAME_FOLLOWERS.has(tokens.peek(1).key);
}

/** The names after a select item, if any. */
export function parseColumnAliases(tokens: TokenStream): Identifier[] {
  const explicit = tokens.accept("as");
  if (tokens.isAt("(")) return tokens.parseIdentifierList();
  if (explicit) return [tokens.parseIdentifier("a name, bare or in `backticks`")];
  const isName = JOIN_WORDS.has(tokens.peek().key) ? [",", "from"].includes(tokens.peek(1).key) : !isAtKeyword(tokens);
  return isName && tokens.isAtIdentifier() ? [tokens.parseIdentifier()] : [];
}

export function parseTableAlias(tokens: TokenStream): Alias | undefined {
  // In `FROM t MAP a USING 'script'`, MAP is no alias.
  const isScript =
    ["map", "reduce"].includes(tokens.peek().key) &&
    tokens.isAtIdentifier(1) &&
    !CLAUSE_WORDS.has(tokens.peek(1).key) &&
    !JOIN_WORDS.has(tokens.peek(1).key);
  const isName = !isScript && tokens.isAtIdentifier() && !JOIN_WORDS.has(tokens.peek().key) && !isAtKeyword(tokens);
  if (!tokens.accept("as") && !isName) return undefined;
  return {
    name: tokens.parseIdentifier("an alias"),
    columns: tokens.isAt("(") ? tokens.parseIdentifierList() : undefined,
  };
}
