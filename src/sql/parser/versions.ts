/** Time travel: `VERSION AS OF` and `TIMESTAMP AS OF` after the name of a table. */
import { isDate } from "../../common/dates";
import { throwAnalysisError } from "../errors";
import { parseString } from "./literals";
import { type TokenStream, createWordSet } from "./tokens";
import type { Version } from "./ast";

const SNAPSHOT_KEYWORDS = createWordSet("version system_version");
const TIMESTAMP_KEYWORDS = createWordSet("timestamp system_time");
const TIMESTAMP_TEXT = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d+)?)?)? ?(Z|UTC|[+-]\d\d:\d\d)?$/;
const MAX_SNAPSHOT_ID = 2n ** 63n - 1n;

function parseSnapshot(tokens: TokenStream): string {
  const { pos, kind } = tokens.peek();
  const text = kind === "string" ? parseString(tokens) : tokens.next().text;
  if (/^\d+$/.test(text) && BigInt(text) <= MAX_SNAPSHOT_ID) return String(BigInt(text));
  return throwAnalysisError(
    { message: "VERSION AS OF takes the id of a snapshot.", hint: '"datalake history" lists them.' },
    pos,
  );
}

function parseTimestamp(tokens: TokenStream): string {
  const { pos } = tokens;
  tokens.acceptOneOf("timestamp", "date");
  const text = tokens.peek().kind === "string" ? parseString(tokens) : "";
  const [, date = "", time = "00:00", seconds = "", zone = "Z"] = TIMESTAMP_TEXT.exec(text.trim()) ?? [];
  const timestamp = new Date(`${date}T${time}${seconds}${zone === "UTC" ? "Z" : zone}`);
  if (isDate(date) && !Number.isNaN(timestamp.getTime())) return timestamp.toISOString();
  return throwAnalysisError("TIMESTAMP AS OF takes a UTC timestamp in quotes, such as '2026-01-31 18:00:00'.", pos);
}

/** Parses the clause, if one comes next. */
export function parseVersion(tokens: TokenStream): Version | undefined {
  const lead = tokens.isAt("for") ? ["for"] : [];
  const { key } = tokens.peek(lead.length);
  if (!(SNAPSHOT_KEYWORDS.has(key) || TIMESTAMP_KEYWORDS.has(key)) || !tokens.accept(...lead, key, "as", "of"))
    return undefined;
  return SNAPSHOT_KEYWORDS.has(key) ? { snapshot: parseSnapshot(tokens) } : { timestamp: parseTimestamp(tokens) };
}
