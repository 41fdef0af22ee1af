/** Spark rounds the shortest decimal representation of a double, so 1.005 rounds up although the double is less. */
import { type DataType, MAX_DECIMAL_PRECISION } from "../../../common/data-types";
import { cast } from "../../casts";
import { tryCastSql } from "../../casts/numbers";
import { coerce, coerceToNumber } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwUnsupported } from "../../errors";
import { toDecimalType, type DecimalType, isFloating, isIntegral } from "../../types";
import {
  BIGINT,
  buildErrorSql,
  decimalType,
  DOUBLE,
  buildUnsupportedSql,
  STRING,
  castSql,
  type Value,
} from "../../values";
import {
  buildValue,
  raiseOnNull,
  type FunctionGroup,
  getLiteralInt,
  NUMERIC_KINDS,
  defineScalar,
  defineTyped,
  requireKind,
} from "../define";
import { buildCase, bindSql, reuseSql, rejectWhen, when } from "../sql-builders";

type RoundingMode = "halfUp" | "halfEven" | "ceil" | "floor";

/** Up to this scale, a power of ten is an exact double and a decimal can hold 17 more digits. */
const MAX_SCALE = 20;

const toHugeint = (sql: string | bigint): string => `CAST(${sql} AS HUGEINT)`;

/** Returns `integer` / 10^digits, rounded by `mode`. */
function dropDigits(integer: string, digits: number, mode: RoundingMode): string {
  const unit = toHugeint(10n ** BigInt(digits));
  const half = toHugeint(10n ** BigInt(digits) / 2n);
  return reuseSql([integer], (n) => {
    const [whole, remainder] = [`${n} // ${unit}`, `(${n} % ${unit})`];
    const roundsAway = {
      halfUp: `abs(${remainder}) >= ${half}`,
      halfEven: `abs(${remainder}) > ${half} OR abs(${remainder}) = ${half} AND (${whole}) % 2 <> 0`,
      ceil: `${remainder} > 0`,
      floor: `${remainder} < 0`,
    }[mode];
    return `(${whole} + ${when(roundsAway, `sign(${n})`, "0")})`;
  });
}

function getRoundedType({ precision, scale }: DecimalType, targetScale: number): DecimalType {
  const wholeDigits = precision - scale + 1;
  if (targetScale < 0) return decimalType(Math.max(wholeDigits, 1 - targetScale), 0);
  return decimalType(wholeDigits + Math.min(scale, targetScale), Math.min(scale, targetScale));
}

function roundDecimal(value: Value, from: DecimalType, targetScale: number, mode: RoundingMode): Value {
  const type = getRoundedType(from, targetScale);
  if (targetScale >= from.scale) return castSql(type, value.sql);
  if (mode === "halfUp" && targetScale >= 0) return castSql(type, `round(${value.sql}, ${targetScale})`);
  if (from.scale - targetScale > MAX_DECIMAL_PRECISION)
    throwUnsupported({ feature: `rounding to ${targetScale} places`, hint: "Round to fewer." }, type);
  const unscaled = toHugeint(`replace(CAST(${value.sql} AS VARCHAR), '.', '')`);
  const quotient = dropDigits(unscaled, from.scale - targetScale, mode);
  if (targetScale > 0)
    return castSql(
      type,
      `CAST(${quotient} AS DECIMAL(38,0)) * CAST('0.${"1".padStart(targetScale, "0")}' AS DECIMAL(38,${targetScale}))`,
    );
  return castSql(type, `${quotient} * ${toHugeint(10n ** BigInt(-targetScale))}`);
}

/**
 * Up to 15 digits, a double prints as the midpoint only if it is the double nearest to the midpoint, so comparing
 * doubles detects a tie. Longer numbers are converted through their text.
 */
function roundDouble(x: string, targetScale: number, mode: RoundingMode): string {
  const [up, down] = targetScale < 0 ? ["/", "*"] : ["*", "/"];
  const unit = `1e${Math.abs(targetScale)}`;
  const scaled = `abs(${x}) ${up} ${unit}`;
  const half = `(floor(${scaled}) + 0.5) ${down} ${unit}`;
  const roundsAway =
    mode === "halfUp"
      ? `abs(${x}) >= ${half}`
      : `abs(${x}) > ${half} OR abs(${x}) = ${half} AND floor(${scaled}) % 2 = 1`;
  const short = `(floor(${scaled}) + CAST(${roundsAway} AS INTEGER)) ${down} ${unit} * sign(${x}) + 0`;
  const digits = `CAST(CAST(${x} AS VARCHAR) AS DECIMAL(38,${Math.max(targetScale + 3, 0)}))`;
  const long =
    mode === "halfUp"
      ? `CAST(CAST(round(${digits}, ${targetScale}) AS VARCHAR) AS DOUBLE)`
      : when(`${x} = trunc(${x}) AND ${targetScale >= 0}`, x, buildUnsupportedSql("bround to 15 or more digits"));
  return buildCase(
    [
      [`${scaled} < 1e14`, short],
      [`${scaled} < 1e17`, long],
    ],
    x,
  );
}

function compileRound(call: Call, mode: RoundingMode): Value {
  const value = coerceToNumber(call.arg(0));
  const { type } = value;
  const resultType: DataType | undefined = type.kind === "decimal" ? undefined : type;
  const targetScale = call.args.length > 1 ? getLiteralInt(call, 1, "the scale", resultType) : 0;
  if (type.kind === "decimal") return roundDecimal(value, type, targetScale, mode);
  if (isIntegral(type) && targetScale >= 0) return castSql(type, value.sql);
  if (Math.abs(targetScale) > MAX_SCALE)
    throwUnsupported({ feature: `rounding to ${targetScale} places`, hint: "Round to fewer." }, type);
  if (isFloating(type)) return buildValue(type, [cast(value, DOUBLE)], (x) => roundDouble(x, targetScale, mode));
  return buildValue(type, [value], (x) => {
    const rounded = `${dropDigits(toHugeint(x), -targetScale, mode)} * ${toHugeint(10n ** BigInt(-targetScale))}`;
    return raiseOnNull(
      call,
      tryCastSql(type, rounded).sql,
      [x],
      buildErrorSql(`Rounding {} overflows ${type.kind}.`, x),
    );
  });
}

function compileCeilOrFloor(call: Call, mode: "ceil" | "floor"): Value {
  const value = coerceToNumber(call.arg(0));
  if (call.args.length > 1) {
    const type = toDecimalType(call.arg(0).type);
    return roundDecimal(cast(call.arg(0), type), type, getLiteralInt(call, 1, "the scale"), mode);
  }
  const { type, sql } = value;
  if (type.kind === "decimal") return castSql(type.scale === 0 ? type : getRoundedType(type, 0), `${mode}(${sql})`);
  if (isIntegral(type)) return cast(value, BIGINT);
  // Spark converts as Java does, even in ANSI mode: NaN is 0, and a value out of range saturates.
  return buildValue(BIGINT, [cast(value, DOUBLE)], (x) => {
    const saturated = buildCase([
      [`isnan(${x})`, "0"],
      [`${x} > 0`, `${2n ** 63n - 1n}`],
      [`${x} < 0`, `${-(2n ** 63n)}`],
    ]);
    return `coalesce(TRY_CAST(${mode}(${x}) AS BIGINT), CAST(${saturated} AS BIGINT))`;
  });
}

const buildRint = (x: string): string => when(`abs(${x} - trunc(${x})) = 0.5`, `2 * round(${x} / 2)`, `round(${x})`);

/** Java rounds a double here by its exact binary value, as printf does. */
function compileFormatNumber(call: Call): Value {
  if (call.arg(1).type.kind === "string")
    throwUnsupported({ feature: "format_number with a pattern", hint: "Use to_char, or a number of places." }, STRING);
  const targetScale = getLiteralInt(call, 1, "the scale", STRING);
  if (targetScale < 0) return castSql(STRING, "NULL");
  if (targetScale > MAX_DECIMAL_PRECISION)
    throwUnsupported({ feature: `format_number with ${targetScale} places`, hint: "Use fewer." }, STRING);
  const value = coerceToNumber(requireKind(call.arg(0), ...NUMERIC_KINDS));
  if (isFloating(value.type)) {
    return buildValue(STRING, [coerce(value, DOUBLE)], (x) =>
      rejectWhen(
        `abs(${x}) * 1e${targetScale} >= 1e15`,
        "format_number past 15 digits",
        `format('{:,.${targetScale}f}', ${x})`,
      ),
    );
  }
  const type = toDecimalType(value.type);
  return buildValue(STRING, [cast(value, type)], (x) => {
    const rounded = roundDecimal({ type, sql: x }, type, targetScale, "halfEven");
    return bindSql(`string_split(CAST(abs(${rounded.sql}) AS VARCHAR), '.')`, (parts) => {
      const whole = `rtrim(regexp_replace(reverse(${parts}[1]), '...', '\\0,', 'g'), ',')`;
      const fraction = targetScale > 0 ? ` || '.' || rpad(coalesce(${parts}[2], ''), ${targetScale}, '0')` : "";
      return `${when(`${x} < 0`, "'-'", "''")} || reverse(${whole})${fraction}`;
    });
  });
}

const SCALE_NOTE = "The scale is a literal.";

export const ROUNDING: FunctionGroup = {
  round: defineScalar([1, 2], (call) => compileRound(call, "halfUp"), SCALE_NOTE),
  bround: defineScalar(
    [1, 2],
    (call) => compileRound(call, "halfEven"),
    `${SCALE_NOTE} Fails on a double that keeps 15 digits or more.`,
  ),
  "ceil ceiling": defineScalar([1, 2], (call) => compileCeilOrFloor(call, "ceil"), SCALE_NOTE),
  floor: defineScalar([1, 2], (call) => compileCeilOrFloor(call, "floor"), SCALE_NOTE),
  rint: defineTyped([DOUBLE], DOUBLE, buildRint),
  format_number: defineScalar(
    2,
    compileFormatNumber,
    `${SCALE_NOTE} No pattern. Fails on a double that shows over 15 digits.`,
  ),
};
