import { quoteDuckString } from "../../common/quoting";
import { coerce } from "../coercion";
import { throwAnalysisError } from "../errors";
import { BOOLEAN, evaluateOnce, buildErrorSql, STRING, type Value } from "../values";

export interface LikeOptions {
  ignoreCase?: boolean;
  escape?: string;
}

const formatEscapeError = (escape: string): string =>
  `In a LIKE pattern, ${escape} may only come before %, _ or itself.`;

/** Matches the patterns that Spark accepts, in JavaScript and in DuckDB. */
function buildValidPatternRegex(escape: string): string {
  const mark = escape.replace(/[\\^\]$.*+?()[{}|-]/, "\\$&");
  return `^(?:[^${mark}]|${mark}[%_${mark}])*$`;
}

function assertValidPattern({ constant }: Value, escape: string): void {
  if (escape.length !== 1) throwAnalysisError("The ESCAPE of LIKE must be one character.");
  if (typeof constant === "string" && !new RegExp(buildValidPatternRegex(escape)).test(constant))
    throwAnalysisError(formatEscapeError(escape));
}

export function like(
  subject: Value,
  pattern: Value,
  { ignoreCase, escape = "\\" }: LikeOptions,
  lower: (text: string) => string,
): Value {
  assertValidPattern(pattern, escape);
  const [text, folded] = [subject, pattern].map((value) => {
    const string = coerce(value, STRING);
    return ignoreCase ? evaluateOnce(STRING, [string], ({ sql }) => lower(sql)) : string;
  }) as [Value, Value];
  const escapeClause = ` ESCAPE ${quoteDuckString(escape)}`;
  if (typeof pattern.constant === "string") {
    // Without ESCAPE, DuckDB simplifies a pattern to a prefix, suffix or substring test.
    return {
      type: BOOLEAN,
      sql: `(${text.sql} LIKE ${folded.sql}${pattern.constant.includes(escape) ? escapeClause : ""})`,
    };
  }
  return evaluateOnce(BOOLEAN, [text, folded], ({ sql: s }, { sql: p }) => {
    const isInvalid = `contains(${p}, ${quoteDuckString(escape)}) AND NOT regexp_matches(${p}, ${quoteDuckString(buildValidPatternRegex(escape))})`;
    return `CASE WHEN ${s} IS NOT NULL AND ${isInvalid} THEN ${buildErrorSql(formatEscapeError(escape))} ELSE ${s} LIKE ${p}${escapeClause} END`;
  });
}
