import { throwAnalysisError } from "../errors";
import { parseExpression, parseExpressions } from "./expressions";
import type { TokenStream } from "./tokens";
import type { Expression, GroupBy } from "./ast";

type Sets = Expression[][];

/** Each key doubles the number of sets. */
const MAX_CUBE_KEYS = 12;

const buildCrossProduct = (factors: Sets[]): Sets =>
  factors.reduce((sets, factor) => sets.flatMap((set) => factor.map((more) => [...set, ...more])), [[]]);

function expandSets(operator: "rollup" | "cube", members: Sets, pos: number): Sets {
  if (members.some(({ length }) => length === 0))
    throwAnalysisError({ message: `${operator.toUpperCase()} cannot take ().`, hint: "Leave it out." }, pos);
  if (operator === "rollup") return [...members.map((_, i) => members.slice(0, members.length - i).flat()), []];
  if (members.length > MAX_CUBE_KEYS) throwAnalysisError(`CUBE takes at most ${MAX_CUBE_KEYS} keys.`, pos);
  return buildCrossProduct(members.map((member) => [member, []]));
}

function parseSet(tokens: TokenStream): Expression[] {
  if (tokens.accept("(", ")")) return [];
  const isList = tokens.isAt("(") && [",", ")"].includes(tokens.peek(tokens.findParenthesesEnd()).key);
  return isList ? tokens.parseParenthesized(() => parseExpressions(tokens)) : [parseExpression(tokens)];
}

/** Parses ROLLUP, CUBE or GROUPING SETS, if one comes next. */
function parseSets(tokens: TokenStream): Sets | undefined {
  const { pos } = tokens;
  const members = <T>(member: () => T): T[] => tokens.parseParenthesized(() => tokens.parseList(member));
  if (tokens.accept("grouping", "sets")) return members(() => parseSets(tokens) ?? [parseSet(tokens)]).flat();
  const operator = tokens.peek(1).key === "(" && tokens.acceptOneOf("rollup", "cube");
  return operator
    ? expandSets(
        operator,
        members(() => parseSet(tokens)),
        pos,
      )
    : undefined;
}

export function parseGroupBy(tokens: TokenStream): GroupBy {
  tokens.expect("by");
  const { pos } = tokens;
  let plain = true;
  const factors = tokens.parseList(() => {
    const sets = parseSets(tokens);
    plain &&= !sets;
    return sets ?? [[parseExpression(tokens)]];
  });
  const keys = [...new Set(factors.flat(2))];
  if (!plain) return { pos, keys, sets: buildCrossProduct(factors) };
  if (tokens.accept("with"))
    return { pos, keys, sets: expandSets(tokens.expectOneOf("rollup", "cube"), factors.flat(), pos) };
  const sets = parseSets(tokens);
  return { pos, keys: [...keys, ...(sets?.flat() ?? [])], sets };
}
