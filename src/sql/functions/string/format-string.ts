/** A subset of Java's `String.format`: `%s`, `%d` and `%f`, with a width. */
import { formatType } from "../../../common/data-types";
import { cast } from "../../casts";
import type { Call } from "../../function-definition";
import { throwAnalysisError, throwUnsupported } from "../../errors";
import { isFloating, isIntegral } from "../../types";
import { decimalType, DOUBLE, nullValue, STRING, castSql, type Value } from "../../values";
import { getLiteralString } from "../define";
import { bindSql, withAllocationCheck, quoteString, rejectWhen, when } from "../sql-builders";

const SPECIFIER = /^%(-|0)?([1-9]\d*)?(?:([sd])|(?:\.(\d))?(f))$/;
const SUPPORTED_FORMATS = "Use %s on a string, %d on an integer or %f on a double.";

/** A negative number that rounds to zero keeps its sign. */
function formatFixed(value: Value, scale: number): string {
  return bindSql(cast(value, DOUBLE).sql, (x) => {
    const digits = cast(cast(castSql(DOUBLE, `abs(${x})`), decimalType(15 + scale, scale)), STRING).sql;
    const text = `${when(`signbit(${x})`, "'-'", "''")} || ${digits}`;
    return rejectWhen(`abs(${x}) >= 1e14`, "%f of NaN or of a number with over 14 digits", text);
  });
}

/** Java formats null as "null", truncated to the precision, and measures the width in UTF-16 code units. */
function formatArgument(specifier: string, value: Value): string {
  const [isValid, flag, width, letter, scale] = SPECIFIER.exec(specifier) ?? [];
  const { type } = value;
  const isWrongType = letter === "d" ? !isIntegral(type) : !letter && !isFloating(type);
  if (isValid && isWrongType && type.kind !== "void")
    throwAnalysisError({ message: `${specifier} cannot take ${formatType(type)}.`, hint: "Cast it." });
  const isSupported = letter !== "s" || isIntegral(type) || /^(string|boolean|void)$/.test(type.kind);
  if (!isValid || !isSupported || (flag && !width) || (flag === "0" && letter === "s")) {
    throwUnsupported(
      { feature: `${specifier} of ${formatType(type)} in a format string`, hint: SUPPORTED_FORMATS },
      STRING,
    );
  }
  return bindSql(letter ? cast(value, STRING).sql : formatFixed(value, Number(scale ?? 6)), (text) => {
    const nonNull = `coalesce(${text}, '${"null".slice(0, Number(scale ?? 4))}')`;
    if (!width) return nonNull;
    const units = `length(regexp_replace(${nonNull}, '[\\x{10000}-\\x{10FFFF}]', '..', 'g'))`;
    const buildPadding = (character: string): string =>
      `repeat('${character}', ${withAllocationCheck("format_string", width, width)} - ${units})`;
    if (flag === "-") return `${nonNull} || ${buildPadding(" ")}`;
    const zeros = `${when(`starts_with(${text}, '-')`, "'-'", "''")} || ${buildPadding("0")} || ltrim(${text}, '-')`;
    return `coalesce(${flag === "0" ? zeros : "NULL"}, ${buildPadding(" ")} || ${nonNull})`;
  });
}

export function compileFormatString(call: Call): Value {
  if (call.arg(0).constant === null) return nullValue(STRING);
  let next = 1;
  const pieces = getLiteralString(call, 0, "the format", STRING)
    .split(/(%[^a-zA-Z%]*[a-zA-Z%]?)/)
    .map((piece) => {
      if (piece === "%%") return "'%'";
      if (!piece.startsWith("%")) return quoteString(piece);
      if (/[<n]/.test(piece))
        throwUnsupported({ feature: `${piece} in a format string`, hint: SUPPORTED_FORMATS }, STRING);
      const [, position, rest] = /^%(?:(\d+)\$)?(.*)/s.exec(piece) ?? [];
      const value = Number(position) === 0 ? undefined : call.args[position ? Number(position) : next++];
      return formatArgument(`%${rest}`, value ?? throwAnalysisError(`There is no argument for ${piece}.`));
    });
  return castSql(STRING, pieces.join(" || "));
}
