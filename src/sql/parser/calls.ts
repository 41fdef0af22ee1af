/** Function calls, those with a syntax of their own included, and their windows. */
import { throwAnalysisError } from "../errors";
import { BOOLEAN } from "../values";
import { parseDataType, type UnsupportedSyntax } from "./data-types";
import { parseExpression, parseExpressions, parseMember, parseValue } from "./expressions";
import { createStringLiteral } from "./literals";
import { type TokenStream, createWordSet } from "./tokens";
import {
  type CallExpression,
  type Expression,
  type FrameBound,
  type Identifier,
  getLowerCaseText,
  type SortItem,
  type Window,
} from "./ast";

export const createCall = (name: string, pos: number, operands: Expression[]): CallExpression => ({
  kind: "call",
  pos,
  name,
  operands,
});

/** Parses the type after `AS` or `::`, and returns the cast of `operand` to it. */
export function parseCastType(tokens: TokenStream, operand: Expression, pos: number, isTry = false): Expression {
  let unsupported: UnsupportedSyntax | undefined;
  const type = parseDataType(tokens, (syntax) => (unsupported = syntax));
  if (unsupported) return { kind: "unsupported", pos, ...unsupported, operands: [operand] };
  return { kind: "cast", pos, operands: [operand], type, isTry };
}

function parseCast(tokens: TokenStream, { name, pos }: CallExpression): Expression {
  const operand = parseExpression(tokens);
  tokens.expect("as");
  return parseCastType(tokens, operand, pos, name === "try_cast");
}

function parseTrim(tokens: TokenStream, node: CallExpression): Expression {
  const side = tokens.acceptOneOf("both", "leading", "trailing");
  const name = { both: "trim", leading: "ltrim", trailing: "rtrim" }[side ?? "both"];
  const characters = tokens.isAt("from") ? [] : parseExpressions(tokens);
  return createCall(name, node.pos, tokens.accept("from") ? [...characters, parseValue(tokens)] : characters);
}

const UNITS = createWordSet("year quarter month week day dayofyear hour minute second millisecond microsecond");
const UNIT_FUNCTIONS = new Map([
  ...["timestampadd", "dateadd", "date_add"].map((name) => [name, "timestampadd"] as const),
  ...["timestampdiff", "datediff", "date_diff", "timediff"].map((name) => [name, "timestampdiff"] as const),
]);

/** Words that stand for commas, as in `substring(s FROM 2 FOR 3)`. */
const SEPARATORS = new Map([
  ["substring", ["from", "for"]],
  ["substr", ["from", "for"]],
  ["overlay", ["placing", "from", "for"]],
  ["position", ["in"]],
]);

function parseArgument(tokens: TokenStream, name: string): Expression {
  if (name === "struct") return parseMember(tokens);
  return name === "position" ? parseValue(tokens) : parseExpression(tokens);
}

function parseArguments(tokens: TokenStream, node: CallExpression): Expression {
  const { name, pos } = node;
  if (name === "cast" || name === "try_cast") return parseCast(tokens, node);
  if (tokens.isAt(")")) return node;
  if (name === "trim") return parseTrim(tokens, node);
  if (name === "extract" && tokens.peek(1).key === "from") {
    const field = createStringLiteral(tokens.next().text.replace(/['"`]/g, ""), pos);
    tokens.next();
    return createCall(name, pos, [field, parseValue(tokens)]);
  }
  const distinct = tokens.acceptOneOf("distinct", "all") === "distinct";
  const unit = tokens.peek(1).key === "," && UNITS.has(tokens.peek().key) ? tokens.peek().key : undefined;
  const argumentNames: CallExpression["argumentNames"] = [];
  const operands = tokens.parseList(() => {
    argumentNames.push(tokens.peek(1).key === "=>" ? tokens.parseIdentifier() : undefined);
    tokens.accept("=>");
    return parseArgument(tokens, name);
  });
  for (const word of SEPARATORS.get(name) ?? []) if (tokens.accept(word)) operands.push(parseValue(tokens));
  const withUnit = UNIT_FUNCTIONS.get(name);
  if (withUnit && unit && operands.length === 3)
    return createCall(withUnit, pos, operands.with(0, createStringLiteral(unit.toUpperCase(), pos)));
  if (withUnit === name)
    throwAnalysisError(`${name} takes a unit without quotes, such as DAY, and two more arguments.`, pos);
  return {
    ...node,
    operands,
    argumentNames: argumentNames.some(Boolean) ? argumentNames : undefined,
    distinct,
    ignoreNulls: tokens.accept("ignore", "nulls"),
  };
}

function parsePercentileOrder(tokens: TokenStream, node: CallExpression): void {
  if (node.operands.length !== 1 || node.distinct)
    throwAnalysisError(`Write ${node.name}(0.5) WITHIN GROUP (ORDER BY column).`, node.pos);
  tokens.expect("within", "group", "(", "order", "by");
  const { expression, descending } = parseSortItem(tokens);
  tokens.expect(")");
  node.operands = [
    expression,
    ...node.operands,
    { kind: "literal", pos: node.pos, type: BOOLEAN, text: String(descending) },
  ];
}

function parseSuffixes(tokens: TokenStream, node: CallExpression): Expression {
  if (node.name === "percentile_cont" || node.name === "percentile_disc") parsePercentileOrder(tokens, node);
  if (tokens.accept("within", "group")) node.withinGroup = tokens.parseParenthesized(() => parseOrderBy(tokens));
  if (tokens.accept("filter", "(", "where")) {
    node.filter = parseExpression(tokens);
    tokens.expect(")");
  }
  if (tokens.accept("ignore", "nulls")) node.ignoreNulls = true;
  tokens.accept("respect", "nulls");
  if (tokens.accept("over")) node.over = parseWindow(tokens);
  return node;
}

export function parseCall(tokens: TokenStream): Expression {
  const name = tokens.parseIdentifier();
  const node = tokens.parseParenthesized(() =>
    parseArguments(tokens, createCall(getLowerCaseText(name), name.pos, [])),
  );
  return node.kind === "call" ? parseSuffixes(tokens, node) : node;
}

function parseSortItem(tokens: TokenStream): SortItem {
  const expression = parseExpression(tokens);
  const descending = tokens.acceptOneOf("asc", "desc") === "desc";
  const nullsFirst = tokens.accept("nulls") ? tokens.expectOneOf("first", "last") === "first" : !descending;
  return { expression, descending, nullsFirst };
}

export function parseOrderBy(tokens: TokenStream): SortItem[] {
  if (!tokens.acceptOneOf("order", "sort")) return [];
  tokens.expect("by");
  return tokens.parseList(() => parseSortItem(tokens));
}

function parseBound(tokens: TokenStream): FrameBound {
  if (tokens.accept("current", "row")) return { side: "current row" };
  const offset = tokens.accept("unbounded") ? undefined : parseValue(tokens);
  return { side: tokens.expectOneOf("preceding", "following"), offset };
}

function parseFrame(tokens: TokenStream): Window["frame"] {
  const unit = tokens.acceptOneOf("rows", "range");
  if (!unit) return undefined;
  if (!tokens.accept("between")) return { unit, start: parseBound(tokens), end: { side: "current row" } };
  const start = parseBound(tokens);
  tokens.expect("and");
  return { unit, start, end: parseBound(tokens) };
}

/** A window, or the name of one. */
export function parseWindow(tokens: TokenStream): Window | Identifier {
  if (!tokens.isAt("(")) return tokens.parseIdentifier("a window");
  return tokens.parseParenthesized(() => {
    if (tokens.peek(1).key === ")" && tokens.isAtIdentifier()) return tokens.parseIdentifier();
    const partitioned = ["partition", "distribute", "cluster"].some((word) => tokens.accept(word, "by"));
    const partitionBy = partitioned ? parseExpressions(tokens) : [];
    return { partitionBy, orderBy: parseOrderBy(tokens), frame: parseFrame(tokens) };
  });
}
