/** Formats a timestamp with a datetime pattern. */
import { throwUnsupported } from "../../../errors";
import { STRING } from "../../../values";
import { quoteString, propagateNull, rejectWhen } from "../../sql-builders";
import { rejectField, tokenizePattern } from "./tokenizer";

/** The strftime specifier of each field. The session time zone is UTC, so zone fields are constants. */
const STRFTIME = new Map(
  Object.entries({
    "%Y": "yyyy",
    "%y": "yy",
    "%-m": "M L",
    "%m": "MM LL",
    "%b": "MMM LLL",
    "%B": "MMMM LLLL",
    "%-d": "d",
    "%d": "dd",
    "%-j": "D",
    "%j": "DDD",
    "%a": "E EE EEE",
    "%A": "EEEE",
    "%-H": "H",
    "%H": "HH",
    "%-I": "h",
    "%I": "hh",
    "%p": "a",
    "%-M": "m",
    "%M": "mm",
    "%-S": "s",
    "%S": "ss",
    "%g": "SSS",
    "%f": "SSSSSS",
    Z: "X XX XXX XXXX XXXXX ZZZZZ",
    "+00": "x",
    "+0000": "xx xxxx Z ZZ ZZZ",
    "+00:00": "xxx xxxxx",
    GMT: "O OOOO ZZZZ",
    "Coordinated Universal Time": "zzzz",
    AD: "G GG GGG",
    "Anno Domini": "GGGG",
    UTC: "z zz zzz VV",
    "": "[ ]",
  }).flatMap(([format, fields]) => fields.split(" ").map((field) => [field, format] as const)),
);

/** The fields that strftime lacks. */
function formatComputedField(field: string, time: string): string | undefined {
  const padNumber = (number: string): string => `printf('%0${field.length}d', ${number})`;
  if (/^S{1,9}$/.test(field)) return `left(strftime(${time}, '%f000'), ${field.length})`;
  if (/^y+$/.test(field)) return padNumber(`year(${time})`);
  if (/^[Qq]{1,2}$/.test(field)) return padNumber(`quarter(${time})`);
  if (/^KK?$/.test(field)) return padNumber(`hour(${time}) % 12`);
  if (/^kk?$/.test(field)) return padNumber(`(hour(${time}) + 23) % 24 + 1`);
  if (field === "DD") return padNumber(`dayofyear(${time})`);
  if (field === "F") {
    const hint = "Its meaning depends on the Java version. Compute it from dayofmonth.";
    throwUnsupported({ feature: '"F" in a datetime pattern', hint }, STRING);
  }
  if (field === "QQQQ") return `['1st', '2nd', '3rd', '4th'][quarter(${time})] || ' quarter'`;
  return field === "QQQ" ? `'Q' || quarter(${time})` : undefined;
}

/** The result may repeat `time`. */
export function formatTime(time: string, pattern: string): string {
  const pieces: string[] = [];
  let format = "";
  const flush = (): void => {
    if (format) pieces.push(`strftime(${time}, ${quoteString(format)})`);
    format = "";
  };
  for (const token of tokenizePattern(pattern)) {
    if ("text" in token) format += token.text.replaceAll("%", "%%");
    else if (STRFTIME.has(token.field)) format += STRFTIME.get(token.field);
    else {
      flush();
      pieces.push(formatComputedField(token.field, time) ?? rejectField(token.field, pattern, STRING));
    }
  }
  flush();
  const text = pieces.join(" || ") || propagateNull([time], "''");
  if (!/[yG]/.test(pattern)) return text;
  const outOfRange = `${time} < TIMESTAMP '0001-01-01' OR ${time} >= TIMESTAMP '10000-01-01'`;
  return rejectWhen(outOfRange, "formatting a year before 1 or after 9999", text);
}
