/** The FROM clause. */
import { throwAnalysisError } from "../errors";
import { parseTableAlias, isAtKeyword } from "./aliases";
import { parseCall } from "./calls";
import { parseExpression } from "./expressions";
import { parseQuery, parseValues, createQuery, isAtSubquery } from "./queries";
import { parseReshaping } from "./reshaping";
import type { TokenStream } from "./tokens";
import type { CallExpression, Join, FromItem, TableReference } from "./ast";
import { parseVersion } from "./versions";

export function parseFrom(tokens: TokenStream): FromItem {
  let source = parseJoins(tokens, parsePrimary(tokens));
  while (tokens.isAt(",")) {
    // As in Spark, a JOIN after a comma sees the tables before the comma too.
    const { pos } = tokens.next();
    source = parseJoins(tokens, { kind: "join", pos, type: "inner", left: source, right: parsePrimary(tokens) });
  }
  while (tokens.isAt("lateral", "view")) source = parseLateralView(tokens, source);
  return parseReshaping(tokens, source) ?? source;
}

function parseJoinType(tokens: TokenStream): Join["type"] | undefined {
  if (tokens.accept("join")) return "inner";
  const word = tokens.acceptOneOf("inner", "cross", "left", "right", "full", "semi", "anti");
  if (!word) return undefined;
  const filtering = word === "left" ? tokens.acceptOneOf("semi", "anti") : undefined;
  if (!filtering && ["left", "right", "full"].includes(word)) tokens.accept("outer");
  tokens.expect("join");
  return filtering ?? (word === "cross" ? "inner" : word);
}

export const isLateral = (node: FromItem): boolean =>
  node.kind === "aliased" ? isLateral(node.input) : "lateral" in node && node.lateral;

function parseJoins(tokens: TokenStream, left: FromItem): FromItem {
  const source = parseReshaping(tokens, left) ?? parseJoin(tokens, left);
  return source ? parseJoins(tokens, source) : left;
}

/** Parses one join, if one comes next. */
export function parseJoin(tokens: TokenStream, left: FromItem): Join | undefined {
  const { pos } = tokens;
  const natural = tokens.accept("natural");
  const type = parseJoinType(tokens);
  if (!type) return natural ? tokens.throwExpected("JOIN") : undefined;
  const join: Join = { kind: "join", pos, type, left, right: parsePrimary(tokens) };
  if (natural) join.using = "natural";
  else if (tokens.accept("on")) join.on = parseExpression(tokens);
  else if (tokens.accept("using")) join.using = tokens.parseIdentifierList();
  if (isLateral(join.right) && (join.using || (type !== "inner" && type !== "left"))) {
    throwAnalysisError("LATERAL needs an inner, cross or left join, with any condition in ON.", pos);
  }
  return join;
}

export function parseTable(tokens: TokenStream): TableReference {
  const { pos } = tokens;
  if (isAtKeyword(tokens)) tokens.throwExpected("a table");
  const parts = tokens.parseList(() => tokens.parseIdentifier("a table"), ".");
  const table: TableReference = { kind: "table", pos, parts, aliasPos: tokens.peek(-1).end, aliased: false };
  tokens.tables.push(table);
  return table;
}

function parseFunction(tokens: TokenStream): CallExpression {
  const call = parseCall(tokens);
  return call.kind === "call"
    ? call
    : throwAnalysisError("Expected a function that gives rows, such as explode.", call.pos);
}

function parseUnaliased(tokens: TokenStream): FromItem {
  const { pos } = tokens;
  const lateral = tokens.accept("lateral");
  tokens.expandIdentifierClause();
  if (isAtSubquery(tokens))
    return { kind: "derived", pos, lateral, query: tokens.parseParenthesized(() => parseQuery(tokens)) };
  if (tokens.isAt("(")) return tokens.parseParenthesized(() => parseJoins(tokens, parsePrimary(tokens)));
  if (tokens.isAt("values") && !tokens.isAt("values", "."))
    return { kind: "derived", pos, lateral, query: createQuery(parseValues(tokens)) };
  if (tokens.peek(1).key === "(") return { kind: "table function", pos, lateral, call: parseFunction(tokens) };
  const table = parseTable(tokens);
  const version = parseVersion(tokens);
  const { end } = tokens.peek(-1);
  return version ? Object.assign(table, { version: { ...version, end }, aliasPos: end }) : table;
}

export function parseSample(tokens: TokenStream, input: FromItem): FromItem {
  const { pos } = tokens;
  if (!tokens.accept("tablesample")) return input;
  const isWhole = tokens.peek(1).text === "100" && tokens.peek(2).key === "percent";
  tokens.index += tokens.findParenthesesEnd();
  if (tokens.accept("repeatable")) tokens.index += tokens.findParenthesesEnd();
  if (isWhole) return input;
  return {
    kind: "unsupported",
    pos,
    feature: "TABLESAMPLE",
    hint: "Filter by rand() or a hash of the key, or use LIMIT.",
    input,
    reshapes: false,
  };
}

function parsePrimary(tokens: TokenStream): FromItem {
  const parenthesized = tokens.isAt("(");
  const source = parseUnaliased(tokens);
  const input = parseSample(tokens, source);
  const aliasPos = tokens.peek(-1).end;
  const alias = parseTableAlias(tokens);
  if (source.kind === "table" && !parenthesized) Object.assign(source, { aliasPos, aliased: alias !== undefined });
  return alias ? { kind: "aliased", pos: alias.name.pos, input, alias } : input;
}

function parseLateralView(tokens: TokenStream, input: FromItem): FromItem {
  const { pos } = tokens;
  tokens.expect("lateral", "view");
  const outer = tokens.accept("outer");
  const generator = parseFunction(tokens);
  // In `explode(x) AS y`, Spark takes AS for the name of the view.
  const name = tokens.parseIdentifier("a name for the view");
  const another = ["lateral", "union", "except", "intersect", "minus"].includes(tokens.peek().key);
  const named = tokens.accept("as") || (tokens.isAtIdentifier() && !another && !isAtKeyword(tokens));
  const columns = named ? tokens.parseList(() => tokens.parseIdentifier()) : undefined;
  return { kind: "lateral view", pos, input, generator, outer, alias: { name, columns } };
}
