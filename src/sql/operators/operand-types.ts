/** The types that Spark casts the operands of an operator to, and the type of its result. */
import { type DataType, MAX_DECIMAL_PRECISION } from "../../common/data-types";
import { formatTypes } from "../coercion";
import { throwAnalysisError } from "../errors";
import type { ArithmeticOperator, ComparisonOperator } from "../parser/ast";
import {
  toDecimalType,
  type DecimalType,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  isSameTypeIgnoringNames,
  findWiderType,
} from "../types";
import { BIGINT, decimalType, DOUBLE, INT, type Value } from "../values";

export const throwInvalidOperands = (operator: string, operands: Value[], hint?: string): never =>
  throwAnalysisError({ message: `${operator.toUpperCase()} cannot take ${formatTypes(operands)}.`, hint });

/** Beside a decimal, an integer literal has just the digits that were written. */
function getOperandDecimalType({ type, constant }: Value): DecimalType {
  const isLiteral = isIntegral(type) && type.kind !== "tinyint" && typeof constant === "number";
  return isLiteral ? decimalType(String(Math.abs(constant)).length, 0) : toDecimalType(type);
}

const MIN_ADJUSTED_SCALE = 6;

/** Past 38 digits, Spark gives up digits of the fraction, down to six, to keep the whole part. */
function adjustPrecision(whole: number, scale: number): DecimalType {
  if (whole + scale <= MAX_DECIMAL_PRECISION) return decimalType(whole + scale, scale);
  const kept = Math.max(MAX_DECIMAL_PRECISION - whole, Math.min(scale, MIN_ADJUSTED_SCALE));
  return decimalType(MAX_DECIMAL_PRECISION, kept);
}

function getDecimalResultType(operator: ArithmeticOperator, a: DecimalType, b: DecimalType): DataType {
  const [wholeA, wholeB] = [a.precision - a.scale, b.precision - b.scale];
  const scale = Math.max(a.scale, b.scale);
  switch (operator) {
    case "*":
      return adjustPrecision(wholeA + wholeB + 1, a.scale + b.scale);
    case "/":
      return adjustPrecision(wholeA + b.scale, Math.max(MIN_ADJUSTED_SCALE, a.scale + b.precision + 1));
    case "%":
      return adjustPrecision(Math.min(wholeA, wholeB), scale);
    case "div":
      return BIGINT;
    default:
      return adjustPrecision(Math.max(wholeA, wholeB) + 1, scale);
  }
}

const isBitwise = (operator: string): boolean => ["&", "|", "^"].includes(operator);

export function resolveArithmeticTypes(
  operator: ArithmeticOperator,
  a: Value,
  b: Value,
): Record<"left" | "right" | "result", DataType> {
  const fallback = operator === "div" || isBitwise(operator) ? INT : DOUBLE;
  const resolveNull = (value: Value, other: Value): Value => {
    const type =
      value.type.kind === "void" && (operator !== "/" || other.type.kind === "string") ? other.type : value.type;
    return { ...value, type: type.kind === "void" ? fallback : type };
  };
  const [x, y] = [resolveNull(a, b), resolveNull(b, a)];
  const common = findWiderType(x.type, y.type);
  if (common?.kind === "string")
    return throwInvalidOperands(operator, [a, b], "Cast the strings to numbers, or join them with ||.");
  if (!common || !isNumeric(common)) return throwInvalidOperands(operator, [a, b]);
  if (isBitwise(operator) ? !isIntegral(common) : operator === "div" && isFloating(common))
    throwInvalidOperands(operator, [a, b]);
  if (common.kind === "decimal") {
    const [left, right] = [getOperandDecimalType(x), getOperandDecimalType(y)];
    return { left, right, result: getDecimalResultType(operator, left, right) };
  }
  const type = operator === "/" ? DOUBLE : operator === "div" ? BIGINT : common;
  return { left: type, right: type, result: type };
}

export function resolveComparisonType(operator: ComparisonOperator, a: Value, b: Value): DataType {
  if (isSameTypeIgnoringNames(a.type, b.type)) return a.type;
  // Spark promotes a string operand, but not a string inside one.
  const wider = findWiderType(a.type, b.type, !isNested(a.type));
  const hasNull = a.type.kind === "void" || b.type.kind === "void";
  const type =
    wider?.kind === "decimal" && !hasNull ? findWiderType(getOperandDecimalType(a), getOperandDecimalType(b)) : wider;
  return type ?? throwInvalidOperands(operator, [a, b], "Cast one side to the other's type.");
}
