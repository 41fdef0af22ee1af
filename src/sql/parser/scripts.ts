/** Script transforms, which only Spark runs. They are parsed as far as it takes to know what they read. */
import type { TokenStream } from "./tokens";

const FOLLOWING_CLAUSES = [")", ";", "from", "where", "group", "having", "window", "order", "limit", "union", "|>"];

/** True at `MAP a USING`, `REDUCE a USING` or `SELECT TRANSFORM (a) ... USING`. */
export function isAtScript(tokens: TokenStream): boolean {
  if (!tokens.isAt("select", "transform", "(")) return tokens.isAt("map") || tokens.isAt("reduce");
  const ahead = tokens.findParenthesesEnd(2);
  const [first, second] = [tokens.peek(ahead), tokens.peek(ahead + 1)];
  return second.kind === "string"
    ? ["using", "recordwriter"].includes(first.key)
    : first.key === "row" && second.key === "format";
}

/** Skips the script, its row formats and its output columns. */
export function skipScript(tokens: TokenStream): void {
  while (tokens.peek().kind !== "end" && !FOLLOWING_CLAUSES.includes(tokens.peek().key)) {
    tokens.index += tokens.isAt("(") ? tokens.findParenthesesEnd() : 1;
  }
}
