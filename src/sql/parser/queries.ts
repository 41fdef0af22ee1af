import { throwAnalysisError } from "../errors";
import { parseColumnAliases, parseTableAlias } from "./aliases";
import { parseOrderBy, parseWindow } from "./calls";
import { parseExpression, parseExpressions } from "./expressions";
import { parseGroupBy } from "./group-by";
import { parsePipeOperator } from "./pipes";
import { isAtScript, skipScript } from "./scripts";
import { parseFrom, parseTable } from "./sources";
import { TokenStream, createWordSet } from "./tokens";
import type {
  CommonTable,
  SetOperation,
  Expression,
  Query,
  QueryBody,
  Select,
  SelectItem,
  FromItem,
  TableReference,
  Values,
} from "./ast";
import { joinIdentifiers, getLowerCaseText } from "./ast";

const OTHER_STATEMENTS = createWordSet(`insert update delete merge create drop alter truncate replace set reset use show
  describe desc explain cache uncache refresh msck analyze load add grant revoke call copy`);

export interface ParsedStatement {
  query: Query;
  tables: TableReference[];
}

export function parseStatement(sql: string): ParsedStatement {
  const tokens = new TokenStream(sql);
  const query = parseQuery(tokens);
  const ended = tokens.isAt(";");
  while (tokens.accept(";"));
  if (tokens.peek().kind === "end") return { query, tables: tokens.tables };
  return ended
    ? throwAnalysisError("Only one query is allowed here.", tokens.pos)
    : tokens.throwExpected("the end of the query");
}

const QUERY_STARTS = createWordSet("select with values table from");
const QUERY_CONTINUATIONS = createWordSet(") union intersect except minus order limit |>");

/** True where a query in parentheses starts `ahead` tokens on, as against an expression or a join in them. */
export function isAtSubquery(tokens: TokenStream, ahead = 0): boolean {
  if (tokens.peek(ahead).key !== "(") return false;
  if (QUERY_STARTS.has(tokens.peek(ahead + 1).key)) {
    const { kind, key } = tokens.peek(ahead + 2);
    return kind !== "symbol" || ["(", "*", "-", "+", ":", "~", "!"].includes(key);
  }
  return (
    isAtSubquery(tokens, ahead + 1) && QUERY_CONTINUATIONS.has(tokens.peek(tokens.findParenthesesEnd(ahead + 1)).key)
  );
}

function parseCommonTable(tokens: TokenStream, allowsRecursion: boolean): CommonTable {
  const name = tokens.parseIdentifier();
  const columns = tokens.isAt("(") && !isAtSubquery(tokens) ? tokens.parseIdentifierList() : undefined;
  const hasMaxLevel = tokens.accept("max", "recursion", "level");
  if (hasMaxLevel && !/^\d+$/.test(tokens.peek().text)) tokens.throwExpected("an integer");
  const maxLevel = hasMaxLevel ? Number(tokens.next().text) : undefined;
  tokens.accept("as");
  const tableCount = tokens.tables.length;
  const query = tokens.parseParenthesized(() => parseQuery(tokens));
  const readsItself = tokens.tables
    .slice(tableCount)
    .some(({ parts }) => joinIdentifiers(parts).toLowerCase() === getLowerCaseText(name));
  const isShadowed = query.with.some(({ alias }) => getLowerCaseText(alias.name) === getLowerCaseText(name));
  return { alias: { name, columns }, query, isRecursive: allowsRecursion && readsItself && !isShadowed, maxLevel };
}

function parseWith(tokens: TokenStream): CommonTable[] {
  if (!tokens.accept("with")) return [];
  const allowsRecursion = !["as", "("].includes(tokens.peek(1).key) && tokens.accept("recursive");
  return tokens.parseList(() => parseCommonTable(tokens, allowsRecursion));
}

export const createQuery = (body: QueryBody): Query => ({
  kind: "query",
  pos: body.pos,
  with: [],
  body,
  orderBy: [],
  distributeBy: [],
});

export function parseQuery(tokens: TokenStream): Query {
  const commonTables = parseWith(tokens);
  let query = createQuery(parseSetOperations(tokens));
  while (tokens.accept("|>")) query = parsePipeOperator(tokens, query);
  const hasOrdering = query.orderBy.length > 0 || query.limit !== undefined || query.offset !== undefined;
  const ordered = parseOrdering(tokens, hasOrdering ? createQuery(query) : query);
  return { ...ordered, with: commonTables };
}

/** Adds the clauses that can follow the body of `query`. */
export function parseOrdering(tokens: TokenStream, query: Query): Query {
  const parseDistribution = (): Expression[] =>
    tokens.accept("cluster", "by") || tokens.accept("distribute", "by") ? parseExpressions(tokens) : [];
  const distributeBy = [...query.distributeBy, ...parseDistribution()];
  // SORT BY orders each partition, and DuckDB has one.
  const orderBy = parseOrderBy(tokens);
  if (tokens.isAt("sort", "by")) throwAnalysisError("SORT BY cannot follow another sort clause.", tokens.pos);
  if (query.body.kind === "select" && !query.body.pipeOperator) parseWindows(tokens, query.body);
  const limit = tokens.accept("limit") && !tokens.accept("all") ? parseExpression(tokens) : undefined;
  return {
    ...query,
    distributeBy,
    orderBy,
    limit,
    offset: tokens.accept("offset") ? parseExpression(tokens) : undefined,
  };
}

const SET_OPERATORS = { union: "UNION", except: "EXCEPT", minus: "EXCEPT", intersect: "INTERSECT" } as const;

type SetKeyword = keyof typeof SET_OPERATORS;

export function parseSetOperator(
  tokens: TokenStream,
  keywords: SetKeyword[],
): Omit<SetOperation, "left" | "right"> | undefined {
  const { pos } = tokens;
  const keyword = tokens.acceptOneOf(...keywords);
  if (!keyword) return undefined;
  return {
    kind: "set operation",
    pos,
    operator: SET_OPERATORS[keyword],
    all: tokens.acceptOneOf("all", "distinct") === "all",
  };
}

function parseChain(tokens: TokenStream, keywords: SetKeyword[], parseOperand: () => QueryBody): QueryBody {
  let left = parseOperand();
  for (;;) {
    const operator = parseSetOperator(tokens, keywords);
    if (!operator) return left;
    left = { ...operator, left, right: parseOperand() };
  }
}

function parseSetOperations(tokens: TokenStream): QueryBody {
  const parseIntersections = (): QueryBody => parseChain(tokens, ["intersect"], () => parseBody(tokens));
  return parseChain(tokens, ["union", "except", "minus"], parseIntersections);
}

export function createSelectAll(pos: number, from?: FromItem): Select {
  const items: SelectItem[] = [{ expression: { kind: "star", pos, qualifier: [] }, aliases: [] }];
  return { kind: "select", pos, distinct: false, items, from, windows: new Map() };
}

export function parseBody(tokens: TokenStream): QueryBody {
  const { key, pos } = tokens.peek();
  if (key === "(") return tokens.parseParenthesized(() => parseQuery(tokens));
  if (key === "select" || isAtScript(tokens)) return parseSelect(tokens);
  if (tokens.accept("from")) {
    const from = parseFrom(tokens);
    return tokens.isAt("select") || isAtScript(tokens) ? parseSelect(tokens, from) : createSelectAll(pos, from);
  }
  // TABLE takes no alias, and needs none.
  if (tokens.accept("table"))
    return createSelectAll(pos, Object.assign(parseTable(tokens), { aliased: true, keywordPos: pos }));
  if (key === "values") {
    const input: FromItem = { kind: "derived", pos, query: createQuery(parseValues(tokens)), lateral: false };
    const alias = parseTableAlias(tokens);
    return createSelectAll(pos, alias ? { kind: "aliased", pos, input, alias } : input);
  }
  if (OTHER_STATEMENTS.has(key)) {
    throwAnalysisError(
      {
        message: `Only a query is allowed here, not ${key.toUpperCase()}.`,
        hint: "Write the SELECT that gives the rows.",
      },
      pos,
    );
  }
  return tokens.throwExpected("SELECT");
}

export function parseValues(tokens: TokenStream): Values {
  const { pos } = tokens.next();
  const getRowValues = (row: Expression): Expression[] =>
    row.kind === "call" && row.name === "struct" ? row.operands : [row];
  return { kind: "values", pos, rows: parseExpressions(tokens).map(getRowValues) };
}

export function parseItem(tokens: TokenStream): SelectItem {
  const expression = parseExpression(tokens);
  if (expression.kind !== "star") return { expression, aliases: parseColumnAliases(tokens) };
  if (["exclude", "replace"].some((word) => tokens.isAt(word, "("))) {
    const message = `Spark has no * ${tokens.peek().key.toUpperCase()}.`;
    throwAnalysisError({ message, hint: "Write * EXCEPT (columns)." }, tokens.pos);
  }
  return { expression, aliases: [] };
}

export function parseWindows(tokens: TokenStream, select: Select): void {
  if (!tokens.accept("window")) return;
  tokens.parseList(() => {
    const name = tokens.parseIdentifier();
    if (select.windows.has(getLowerCaseText(name)))
      throwAnalysisError(`WINDOW defines "${name.text}" twice.`, name.pos);
    tokens.expect("as");
    select.windows.set(getLowerCaseText(name), parseWindow(tokens));
  });
}

function parseScript(tokens: TokenStream, leadingFrom?: FromItem): Select {
  const { pos } = tokens;
  const items = (): SelectItem[] => parseExpressions(tokens).map((expression) => ({ expression, aliases: [] }));
  const isTransform = tokens.accept("select", "transform");
  if (!isTransform) tokens.next();
  const select: Select = { ...createSelectAll(pos), items: isTransform ? tokens.parseParenthesized(items) : items() };
  skipScript(tokens);
  const input: FromItem = {
    kind: "derived",
    pos,
    lateral: false,
    query: createQuery(parseClauses(tokens, select, leadingFrom)),
  };
  return createSelectAll(pos, {
    kind: "unsupported",
    pos,
    feature: "a script in TRANSFORM",
    hint: "Write it as SQL expressions.",
    input,
    reshapes: true,
  });
}

function parseSelect(tokens: TokenStream, leadingFrom?: FromItem): Select {
  return isAtScript(tokens)
    ? parseScript(tokens, leadingFrom)
    : parseClauses(tokens, parseSelectList(tokens), leadingFrom);
}

export function parseSelectList(tokens: TokenStream): Select {
  const { pos, end } = tokens.peek();
  tokens.expect("select");
  if (/\/\*\+\s*identifier\([^)]*\)\s*\(/i.test(tokens.sql.slice(end, tokens.pos))) {
    throwAnalysisError("IDENTIFIER() cannot name a hint.", end);
  }
  if (tokens.isAt("top") && tokens.peek(1).kind === "number")
    throwAnalysisError({ message: "Spark has no TOP.", hint: "Write LIMIT." }, tokens.pos);
  const distinct = ![",", "from"].includes(tokens.peek(1).key) && tokens.acceptOneOf("distinct", "all") === "distinct";
  const items = tokens.parseList(() => parseItem(tokens));
  return { kind: "select", pos, distinct, items, windows: new Map() };
}

function parseClauses(tokens: TokenStream, select: Select, leadingFrom?: FromItem): Select {
  select.from = leadingFrom ?? (tokens.accept("from") ? parseFrom(tokens) : undefined);
  if (tokens.accept("where")) select.where = parseExpression(tokens);
  if (tokens.accept("group")) select.groupBy = parseGroupBy(tokens);
  if (tokens.accept("having")) select.having = parseExpression(tokens);
  parseWindows(tokens, select);
  return select;
}
