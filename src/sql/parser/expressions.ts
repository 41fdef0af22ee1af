/** Expressions, from the operator that binds loosest to the one that binds tightest. */
import { BOOLEAN } from "../values";
import { parseColumnAliases, isAtKeyword } from "./aliases";
import { createCall, parseCall, parseCastType } from "./calls";
import { parseCollationName } from "./data-types";
import { throwAnalysisError } from "../errors";
import { createNullLiteral, parseLiteral, parseString, createStringLiteral } from "./literals";
import { parseQuery, isAtSubquery } from "./queries";
import { type TokenStream, createWordSet } from "./tokens";
import type { Expression, Identifier, Operator, SubqueryExpression } from "./ast";

const createOperation = (operator: Operator, pos: number, operands: Expression[]): Expression => ({
  kind: "operator",
  pos,
  operator,
  operands,
});

/** One node for a whole run of ANDs or ORs, which generated SQL makes thousands long. */
function createJunction(operator: "and" | "or", operands: Expression[]): Expression {
  const [first] = operands as [Expression];
  return operands.length === 1 ? first : createOperation(operator, first.pos, operands);
}

export function parseExpression(tokens: TokenStream): Expression {
  const { pos } = tokens;
  const parseConjunction = (): Expression =>
    createJunction(
      "and",
      tokens.parseList(() => parseNegation(tokens), "and"),
    );
  const expression = createJunction("or", tokens.parseList(parseConjunction, "or"));
  expression.span = [pos, tokens.peek(-1).end];
  return expression;
}

export const parseExpressions = (tokens: TokenStream): Expression[] => tokens.parseList(() => parseExpression(tokens));

function parseNegation(tokens: TokenStream): Expression {
  const { pos } = tokens;
  if (tokens.acceptOneOf("not", "!")) return createOperation("not", pos, [parseNegation(tokens)]);
  const predicate = parsePredicate(tokens, parseValue(tokens));
  predicate.span = [pos, tokens.peek(-1).end];
  return predicate;
}

const PREDICATES = createWordSet("between in like ilike rlike regexp");

function parsePredicate(tokens: TokenStream, subject: Expression): Expression {
  const { pos } = tokens;
  const is = tokens.accept("is");
  if (!is && !PREDICATES.has(tokens.peek(Number(tokens.isAt("not"))).key)) return subject;
  const negated = tokens.accept("not");
  const not = (test: Expression): Expression => (negated ? createOperation("not", pos, [test]) : test);
  if (is) return not(parseIs(tokens, subject, pos));
  if (tokens.accept("in")) return not(parseIn(tokens, subject, pos));
  if (tokens.acceptOneOf("rlike", "regexp")) return not(createCall("rlike", pos, [subject, parseValue(tokens)]));
  if (tokens.accept("between")) {
    const low = parseValue(tokens);
    tokens.expect("and");
    return not(createOperation("between", pos, [subject, low, parseValue(tokens)]));
  }
  const operator = tokens.expectOneOf("like", "ilike");
  const like = (pattern: Expression): Expression => {
    const escape = createStringLiteral(tokens.accept("escape") ? parseString(tokens) : "\\", pos);
    return not(createOperation(operator, pos, [subject, pattern, escape]));
  };
  const quantifier = tokens.peek(1).key === "(" && tokens.acceptOneOf("any", "some", "all");
  if (!quantifier) return like(parseValue(tokens));
  return createJunction(
    quantifier === "all" ? "and" : "or",
    tokens.parseParenthesized(() => parseExpressions(tokens)).map(like),
  );
}

function parseIs(tokens: TokenStream, subject: Expression, pos: number): Expression {
  if (tokens.accept("distinct", "from"))
    return createOperation("not", pos, [createOperation("<=>", pos, [subject, parseValue(tokens)])]);
  const text = tokens.expectOneOf("null", "true", "false", "unknown");
  if (text === "null" || text === "unknown") return createOperation("is null", pos, [subject]);
  return createOperation("<=>", pos, [subject, { kind: "literal", pos, type: BOOLEAN, text }]);
}

function parseSubquery(tokens: TokenStream, use: SubqueryExpression["use"], operands: Expression[] = []): Expression {
  return {
    kind: "subquery",
    pos: tokens.pos,
    use,
    operands,
    query: tokens.parseParenthesized(() => parseQuery(tokens)),
  };
}

function parseIn(tokens: TokenStream, subject: Expression, pos: number): Expression {
  if (!isAtSubquery(tokens))
    return createOperation("in", pos, [subject, ...tokens.parseParenthesized(() => parseExpressions(tokens))]);
  return parseSubquery(
    tokens,
    "in",
    subject.kind === "call" && subject.name === "struct" ? subject.operands : [subject],
  );
}

const PRECEDENCE = new Map(
  ["= == != <> < <= > >= <=> !< !>", "|", "^", "&", "<< >> >>>", "+ - ||", "* / % div"].flatMap((level, precedence) =>
    level.split(" ").map((key) => [key, precedence] as const),
  ),
);
const OPERATOR_SYNONYMS: Record<string, Operator> = { "==": "=", "<>": "!=", "!<": ">=", "!>": "<=" };

const OPERATOR_FUNCTIONS = new Map([
  [">>>", "shiftrightunsigned"],
  [">>", "shiftright"],
  ["<<", "shiftleft"],
  ["||", "concat"],
]);

/** An expression without a predicate, NOT, AND or OR at its top. */
export function parseValue(tokens: TokenStream, minPrecedence = 0): Expression {
  const start = tokens.pos;
  let left = parseUnary(tokens);
  for (;;) {
    left.span = [start, tokens.peek(-1).end];
    const { pos } = tokens;
    // A shift is several tokens, since `>>` also closes two types.
    const shift = /^(?:<<|>>>?)/.exec(tokens.sql.slice(pos, pos + 3))?.[0];
    const key = shift ?? tokens.peek().key;
    const precedence = PRECEDENCE.get(key) ?? -1;
    if (precedence < minPrecedence) return left;
    tokens.index += shift?.length ?? 1;
    const operands = [left, parseValue(tokens, precedence + 1)];
    const name = OPERATOR_FUNCTIONS.get(key);
    left = name
      ? createCall(name, pos, operands)
      : createOperation(OPERATOR_SYNONYMS[key] ?? (key as Operator), pos, operands);
  }
}

const PREFIXES = { "-": "negate", "+": "positive", "~": "~" } as const;

function parseUnary(tokens: TokenStream): Expression {
  const { pos } = tokens;
  const literal = parseLiteral(tokens);
  const prefix = !literal && tokens.acceptOneOf("-", "+", "~");
  if (prefix) return createOperation(PREFIXES[prefix], pos, [parseUnary(tokens)]);
  return parseAccessors(tokens, pos, literal ?? parsePrimary(tokens));
}

/** Parses the path after the colon of `variant:a.b[0]`, and returns it as `variant_get` takes it. */
function parseVariantPath(tokens: TokenStream): string {
  let path = tokens.isAt("[") ? "$" : `$.${tokens.parseIdentifier("a field").text}`;
  while (tokens.isAt(".") || tokens.isAt("[")) {
    if (tokens.next().key === ".") {
      path += `.${tokens.parseIdentifier("a field").text}`;
    } else {
      path += `[${tokens.next().text}]`;
      tokens.expect("]");
    }
  }
  return path;
}

function parseAccessors(tokens: TokenStream, start: number, base: Expression): Expression {
  const { pos } = tokens;
  base.span = [start, tokens.peek(-1).end];
  if (tokens.accept("."))
    return parseAccessors(tokens, start, { kind: "field", pos, operands: [base], name: tokens.parseIdentifier() });
  if (tokens.accept("::")) return parseAccessors(tokens, start, parseCastType(tokens, base, pos));
  if (tokens.accept(":")) {
    if (base.kind === "literal" && base.text === null) {
      throwAnalysisError(
        { message: 'The operand of ":" must be a variant, but is NULL.', hint: "Cast it to variant." },
        pos,
      );
    }
    const path = createStringLiteral(parseVariantPath(tokens), pos);
    return parseAccessors(tokens, start, createCall("variant_get", pos, [base, path]));
  }
  if (tokens.isAt("collate") && tokens.isAtIdentifier(1) && !tokens.isAt("collate", "from")) {
    tokens.next();
    const name = createStringLiteral(parseCollationName(tokens), pos);
    return parseAccessors(tokens, start, createCall("collate", pos, [base, name]));
  }
  if (!tokens.accept("[")) return base;
  const index = parseValue(tokens);
  tokens.expect("]");
  return parseAccessors(tokens, start, createOperation("[]", pos, [base, index]));
}

function parsePrimary(tokens: TokenStream): Expression {
  tokens.expandIdentifierClause(true);
  const { pos } = tokens;
  if (tokens.accept("*")) return parseStar(tokens, pos, []);
  if (tokens.accept(":"))
    return { kind: "parameter", pos, name: tokens.parseIdentifier("the name of a parameter").text };
  if (isAtLambda(tokens)) return parseLambda(tokens);
  if (isAtSubquery(tokens)) return parseSubquery(tokens, "scalar");
  if (tokens.isAt("(")) return parseRow(tokens);
  if (tokens.isAt("exists") && isAtSubquery(tokens, 1) && tokens.next()) return parseSubquery(tokens, "exists");
  if (tokens.isAt("case") && ![",", ")", "from", "as"].includes(tokens.peek(1).key)) return parseCase(tokens);
  if (!tokens.isAtIdentifier() || (isAtKeyword(tokens) && !tokens.isAt("window")))
    tokens.throwExpected("an expression");
  return tokens.peek(1).key === "(" ? parseCall(tokens) : parseName(tokens);
}

function parseStar(tokens: TokenStream, pos: number, qualifier: Identifier[]): Expression {
  if (!tokens.isAt("except", "(") || isAtSubquery(tokens, 1)) return { kind: "star", pos, qualifier };
  tokens.next();
  const except = tokens.parseParenthesized(() =>
    tokens.parseList(() => tokens.parseList(() => tokens.parseIdentifier("a column"), ".")),
  );
  return { kind: "star", pos, qualifier, except };
}

export function parseName(tokens: TokenStream): Expression {
  const { pos } = tokens;
  const parts: Identifier[] = [];
  do {
    if (tokens.accept("*")) return parseStar(tokens, pos, parts);
    parts.push(tokens.parseIdentifier());
  } while (tokens.accept("."));
  return { kind: "name", pos, parts };
}

function isAtLambda(tokens: TokenStream): boolean {
  if (tokens.isAtIdentifier()) return tokens.peek(1).key === "->";
  return tokens.isAt("(") && tokens.peek(2).key === "," && tokens.peek(tokens.findParenthesesEnd()).key === "->";
}

function parseLambda(tokens: TokenStream): Expression {
  const { pos } = tokens;
  const parameters = tokens.isAt("(") ? tokens.parseIdentifierList() : [tokens.parseIdentifier()];
  tokens.expect("->");
  return { kind: "lambda", pos, parameters, body: parseExpression(tokens) };
}

/** A member of a struct or a row, which may carry a name. */
export function parseMember(tokens: TokenStream): Expression {
  const expression = parseExpression(tokens);
  const [name] = parseColumnAliases(tokens);
  return name ? { kind: "alias", pos: expression.pos, operands: [expression], name } : expression;
}

function parseRow(tokens: TokenStream): Expression {
  const { pos } = tokens;
  const members = tokens.parseParenthesized(() => tokens.parseList(() => parseMember(tokens)));
  const [first] = members as [Expression];
  return members.length === 1 && first.kind !== "alias" ? first : createCall("struct", pos, members);
}

function parseCase(tokens: TokenStream): Expression {
  const { pos } = tokens.next();
  const operands = tokens.isAt("when") ? [] : [parseExpression(tokens)];
  const operator = operands.length > 0 ? "case of" : "case";
  do {
    tokens.expect("when");
    operands.push(parseExpression(tokens));
    tokens.expect("then");
    operands.push(parseExpression(tokens));
  } while (tokens.isAt("when"));
  operands.push(tokens.accept("else") ? parseExpression(tokens) : createNullLiteral(pos));
  tokens.expect("end");
  return createOperation(operator, pos, operands);
}
