/** Parses and formats numbers with a format such as `S$999,990.00`. */
import { type DataType, MAX_DECIMAL_PRECISION } from "../../../common/data-types";
import { coerce } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import { isDatetime, toDecimalType, type DecimalType } from "../../types";
import { decimalType, buildErrorSql, STRING, type Value } from "../../values";
import { formatBinary } from "./binary";
import { compileDateFormat } from "../datetime/formats";
import { buildValue, type FunctionGroup, isTryCall, getLiteralString, defineScalar, getStringArg } from "../define";
import { bindSql, matchesRegex, replaceAll, propagateNull, when } from "../sql-builders";

interface NumberFormat {
  /** `S`, `MI` or `PR`, where the format has one. */
  leading?: string;
  trailing?: string;
  /** `$` or the empty string. */
  currency: string;
  /** The digit groups before the decimal point. A group that starts with 0 requires all of its digits. */
  groups: string[];
  type: DecimalType;
}

const FORMAT_SYNTAX = /^(S|MI)?(\$?)([09]+(?:[,G][09]+)*)(?:[.D]([09]+))?(S|MI|PR)?$/;

function parseFormat(call: Call, result?: DataType): NumberFormat {
  const formatText = getLiteralString(call, 1, "the format", result);
  const [, leading, currency = "", whole, fraction = "", trailing] = FORMAT_SYNTAX.exec(formatText.toUpperCase()) ?? [];
  if (/[^09,.GDSMIPR$]/i.test(formatText) || !/[09]/.test(formatText)) {
    throwAnalysisError(
      `"${formatText}" is not a number format, such as 999,990.00. For a date, use date_format or to_date.`,
    );
  }
  const groups = whole?.split(/[,G]/) ?? [];
  const precision = groups.join("").length + fraction.length;
  if (!whole || (leading && trailing) || precision > MAX_DECIMAL_PRECISION) {
    throwUnsupported({ feature: `the number format "${formatText}"`, hint: "Write one like S$999,990.00." }, result);
  }
  return { leading, trailing, currency, groups, type: decimalType(precision, fraction.length) };
}

const SIGNS: Partial<Record<string, string>> = { S: "[+-]?", MI: "-?" };

/** Spark skips white space among the digits. */
const buildDigitsRegex = (count: string): string => String.raw`(?:\s*\d){${count}}\s*`;

function buildFormatRegex({ leading = "", trailing = "", currency, groups, type }: NumberFormat): string {
  const whole = groups.reduce((higher, group, i) => {
    const optional = groups.slice(0, i).every((each) => each.startsWith("9")) ? "?" : "";
    return (
      (i > 0 ? `(?:${higher},)${optional}` : "") +
      buildDigitsRegex(`${group.startsWith("9") ? "0," : ""}${group.length}`)
    );
  }, "");
  const fraction = type.scale > 0 ? String.raw`(?:\.${buildDigitsRegex(`0,${type.scale}`)})?` : "";
  // Spark does not require the dollar sign at the end of the input.
  const number = `${currency && "(?:[$]|$)"}${whole}${fraction}`;
  return trailing === "PR"
    ? `^(?:<${number}>|${number})$`
    : `^${SIGNS[leading] ?? ""}${number}${SIGNS[trailing] ?? ""}$`;
}

function compileToNumber(call: Call): Value {
  const format = parseFormat(call);
  return buildValue(format.type, [getStringArg(call, 0)], (text) => {
    const sign = when(matchesRegex(text, "[->]"), "'-0'", "'0'");
    const mismatch = isTryCall(call) ? "NULL" : buildErrorSql('The text "{}" does not match the number format.', text);
    const hasNoDigit = `NOT ${matchesRegex(text, "[0-9]")}`;
    return when(
      `NOT ${matchesRegex(text, buildFormatRegex(format))} OR ${hasNoDigit}`,
      mismatch,
      `${sign} || ${replaceAll(text, "[^0-9.]", "")}`,
    );
  });
}

/** Formats the digits in groups, or `#` for each digit if the number overflows the format. */
function formatDigits({ groups, type }: NumberFormat, whole: string, fraction: string): string {
  const width = type.precision - type.scale;
  const overflows = `length(${whole}) > ${width} OR length(${fraction}) > ${type.scale}`;
  const all = when(
    overflows,
    `repeat('#', ${type.precision})`,
    `lpad(${whole}, ${width}, ' ') || rpad(${fraction}, ${type.scale}, '0')`,
  );
  return bindSql(all, (text) => {
    const parts = groups.map((group, i) => {
      const part = `substr(${text}, ${groups.slice(0, i).join("").length + 1}, ${group.length})`;
      return group.startsWith("0") ? `replace(${part}, ' ', '0')` : part;
    });
    const grouped = replaceAll(parts.join(" || ',' || "), "([ #]),", "\\1 ");
    return type.scale > 0 ? `${grouped} || '.' || substr(${text}, ${width + 1})` : grouped;
  });
}

function compileToChar(call: Call): Value {
  if (isDatetime(call.arg(0).type)) return compileDateFormat(call);
  if (call.arg(0).type.kind === "binary") return formatBinary(call);
  const format = parseFormat(call, STRING);
  const { leading = "", trailing = "", currency } = format;
  const number = coerce(call.arg(0), toDecimalType(call.arg(0).type));
  return buildValue(STRING, [number], (x) => {
    const signed = ([negative, positive]: string[] = ["", ""]): string =>
      when(`${x} < 0`, `'${negative}'`, `'${positive}'`);
    const marks: Partial<Record<string, string[]>> = { S: ["-", "+"], MI: ["-", " "], PR: [">", "  "] };
    const part = (n: number): string => `split_part(CAST(abs(${x}) AS VARCHAR), '.', ${n})`;
    const body = formatDigits(format, `ltrim(${part(1)}, '0')`, `rtrim(${part(2)}, '0')`);
    const opening = signed(trailing === "PR" ? ["<", ""] : marks[leading]);
    const text = `${opening} || '${currency}' || ${body} || ${signed(marks[trailing])}`;
    // Move the sign next to the digits, and replace a space before the decimal point by a zero.
    const moved = replaceAll(replaceAll(text, "^([-+<])( +)", "\\2\\1"), "( +)([-+>])$", trailing ? "\\2\\1" : "\\0");
    return propagateNull([x], `replace(${moved}, ' .', '0.')`);
  });
}

const FORMAT_NOTE = "The format is a literal, with a digit before any point and at most one sign.";

export const NUMBER_FORMATS: FunctionGroup = {
  "to_number try_to_number": defineScalar(2, compileToNumber, FORMAT_NOTE),
  "to_char to_varchar": defineScalar(2, compileToChar, FORMAT_NOTE),
};
