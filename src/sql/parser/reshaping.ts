/** PIVOT and UNPIVOT. */
import { parseTableAlias } from "./aliases";
import { parseExpression, parseName } from "./expressions";
import type { TokenStream } from "./tokens";
import type { Aliased, Expression, Pivot, FromItem, Unpivot } from "./ast";

function parseOptionalAlias<T>(tokens: TokenStream, item: T): Aliased<T> {
  const named = tokens.accept("as") || (tokens.isAtIdentifier() && !tokens.isAt("for"));
  return { item, alias: named ? tokens.parseIdentifier() : undefined };
}

function parseOneOrList<T>(tokens: TokenStream, item: () => T): T[] {
  return tokens.isAt("(") ? tokens.parseParenthesized(() => tokens.parseList(item)) : [item()];
}

function parsePivot(tokens: TokenStream): Pick<Pivot, "aggregates" | "columns" | "values"> {
  const expressions = (): Aliased<Expression>[] =>
    tokens.parseList(() => parseOptionalAlias(tokens, parseExpression(tokens)));
  const aggregates = expressions();
  tokens.expect("for");
  const columns = parseOneOrList(tokens, (): Expression => ({
    kind: "name",
    pos: tokens.pos,
    parts: [tokens.parseIdentifier()],
  }));
  tokens.expect("in");
  return { aggregates, columns, values: tokens.parseParenthesized(expressions) };
}

function parseUnpivot(tokens: TokenStream): Pick<Unpivot, "valueNames" | "labelName" | "groups"> {
  const valueNames = parseOneOrList(tokens, () => tokens.parseIdentifier());
  tokens.expect("for");
  const labelName = tokens.parseIdentifier();
  tokens.expect("in");
  const group = (): Aliased<Expression[]> =>
    parseOptionalAlias(
      tokens,
      parseOneOrList(tokens, () => parseName(tokens)),
    );
  return { valueNames, labelName, groups: tokens.parseParenthesized(() => tokens.parseList(group)) };
}

/** Parses PIVOT or UNPIVOT, if one comes next. */
export function parseReshaping(tokens: TokenStream, input: FromItem): FromItem | undefined {
  const { pos } = tokens;
  if (tokens.accept("pivot"))
    return { kind: "pivot", pos, input, ...tokens.parseParenthesized(() => parsePivot(tokens)) };
  if (!tokens.accept("unpivot")) return undefined;
  const nulls = tokens.acceptOneOf("include", "exclude");
  if (nulls) tokens.expect("nulls");
  const parts = tokens.parseParenthesized(() => parseUnpivot(tokens));
  const unpivot: FromItem = { kind: "unpivot", pos, input, keepsNulls: nulls === "include", ...parts };
  const alias = parseTableAlias(tokens);
  return alias ? { kind: "aliased", pos, input: unpivot, alias } : unpivot;
}
