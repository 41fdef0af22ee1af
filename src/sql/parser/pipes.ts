/** Pipe operators, such as `|> WHERE`. Each becomes a query over the result of the one before it. */
import { throwAnalysisError } from "../errors";
import { INT } from "../values";
import { parseColumnAliases } from "./aliases";
import type { Expression, Query, Select, SelectItem, FromItem, StarExpression } from "./ast";
import { parseExpression } from "./expressions";
import {
  parseBody,
  parseItem,
  parseOrdering,
  parseSelectList,
  parseSetOperator,
  parseWindows,
  createQuery,
  createSelectAll,
} from "./queries";
import { parseReshaping } from "./reshaping";
import { parseJoin, parseSample } from "./sources";
import type { TokenStream } from "./tokens";

/** Operators such as WHERE leave the table aliases before them in scope. */
const toFromItem = (query: Query): FromItem => ({
  kind: "derived",
  pos: query.pos,
  query,
  lateral: false,
  keepsScope: true,
});

function createStarSelect(pos: number, from: FromItem, modifiers: Partial<StarExpression>): Select {
  const expression: Expression = { kind: "star", pos, qualifier: [], ...modifiers };
  return { ...createSelectAll(pos, from), items: [{ expression, aliases: [] }], pipeOperator: "SELECT" };
}

/** Each assignment sees those before it. */
function parseAssignments(tokens: TokenStream, from: FromItem): Select {
  const name = tokens.parseIdentifier("a column");
  tokens.expect("=");
  const select = createStarSelect(name.pos, from, { replacement: { name, expression: parseExpression(tokens) } });
  return tokens.accept(",") ? parseAssignments(tokens, toFromItem(createQuery(select))) : select;
}

/** An integer is the position of an input column. */
function parseGroupingKey(tokens: TokenStream): SelectItem {
  const [expression, aliases] = [parseExpression(tokens), parseColumnAliases(tokens)];
  const isPosition = expression.kind === "literal" && expression.type.kind === "int";
  const { pos } = expression;
  return { expression: isPosition ? { kind: "star", pos, qualifier: [], position: expression } : expression, aliases };
}

function parseAggregate(tokens: TokenStream, pos: number, from: FromItem): Select {
  const aggregates = tokens.isAt("group", "by") ? [] : tokens.parseList(() => parseItem(tokens));
  const keys = tokens.accept("group", "by") ? tokens.parseList(() => parseGroupingKey(tokens)) : [];
  const positions = keys.map((_, index): Expression => ({ kind: "literal", pos, type: INT, text: String(index + 1) }));
  return {
    kind: "select",
    pos,
    distinct: false,
    items: [...keys, ...aggregates],
    from,
    groupBy: keys.length > 0 ? { pos, keys: positions } : undefined,
    windows: new Map(),
    pipeOperator: "AGGREGATE",
  };
}

function parseSelectOperator(tokens: TokenStream, from: FromItem): Select | undefined {
  const { pos } = tokens;
  if (tokens.isAt("select")) {
    const select: Select = { ...parseSelectList(tokens), from, pipeOperator: "SELECT" };
    parseWindows(tokens, select);
    return select;
  }
  if (tokens.accept("extend")) {
    const select = createStarSelect(pos, from, {});
    const items = tokens.parseList(() => parseItem(tokens));
    if (items.some(({ expression }) => expression.kind === "star")) throwAnalysisError("EXTEND cannot take *.", pos);
    return { ...select, items: [...select.items, ...items] };
  }
  if (tokens.accept("set")) return parseAssignments(tokens, from);
  if (tokens.accept("drop"))
    return createStarSelect(pos, from, { except: tokens.parseList(() => [tokens.parseIdentifier("a column")]) });
  if (tokens.accept("where")) return { ...createSelectAll(pos, from), where: parseExpression(tokens) };
  if (tokens.accept("aggregate")) return parseAggregate(tokens, pos, from);
  if (tokens.accept("as"))
    return createSelectAll(pos, { kind: "aliased", pos, input: from, alias: { name: tokens.parseIdentifier() } });
  const source = tokens.isAt("tablesample")
    ? parseSample(tokens, from)
    : (parseReshaping(tokens, from) ?? parseJoin(tokens, from));
  return source && createSelectAll(pos, source);
}

function parseOrderingOperator(tokens: TokenStream, input: Query): Query {
  const { pos } = tokens;
  const query = parseOrdering(tokens, createQuery(createSelectAll(pos, toFromItem(input))));
  if (tokens.pos === pos) tokens.throwExpected("a pipe operator, such as SELECT, WHERE or AGGREGATE");
  const { orderBy, limit, offset } = query;
  if (orderBy.length > 0 && (limit ?? offset)) {
    throwAnalysisError({ message: "A pipe operator takes one clause.", hint: "Put |> before LIMIT or OFFSET." }, pos);
  }
  // An engine may ignore the order of a subquery that has no limit.
  return (limit ?? offset) && !input.limit && !input.offset ? { ...input, limit, offset } : query;
}

/** Parses the operator after `|>`. */
export function parsePipeOperator(tokens: TokenStream, input: Query): Query {
  const setOperator = parseSetOperator(tokens, ["union", "except", "minus", "intersect"]);
  if (setOperator) return createQuery({ ...setOperator, left: input, right: parseBody(tokens) });
  const select = parseSelectOperator(tokens, toFromItem(input));
  return select ? createQuery(select) : parseOrderingOperator(tokens, input);
}
