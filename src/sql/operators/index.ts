/** Every operator, for either dialect. */
import { toCollationKey } from "../collations/keys";
import { toLikeOperands } from "../collations/search";
import { isCollated, rejectCollation } from "../collations/types";
import { assertOrderable, coerceToNumber, unifyValues, throwTypeMismatch } from "../coercion";
import type { Dialect } from "../dialect";
import type { ArithmeticOperator, ComparisonOperator, Operator } from "../parser/ast";
import { isFloating, isIntegral, isInterval, isNested, isSameTypeIgnoringNames } from "../types";
import { BOOLEAN, INT, type Value } from "../values";
import { compare } from "./comparison";
import { compileDatetimeArithmetic, isTemporal } from "./datetimes";

const COMPARISONS: readonly Operator[] = ["=", "!=", "<", "<=", ">", ">=", "<=>"];
const ARITHMETIC: readonly Operator[] = ["+", "-", "*", "/", "%", "div", "&", "|", "^"];
const OTHER_PREDICATES: readonly Operator[] = ["and", "or", "not", "is null", "in", "between", "like", "ilike"];

const isComparison = (operator: Operator): operator is ComparisonOperator => COMPARISONS.includes(operator);
const isArithmetic = (operator: Operator): operator is ArithmeticOperator => ARITHMETIC.includes(operator);
export const returnsBoolean = (operator: Operator): boolean =>
  isComparison(operator) || OTHER_PREDICATES.includes(operator);

const toPredicate = (sql: string): Value => ({ type: BOOLEAN, sql: `(${sql})` });

/** The SQL of a value that must be a boolean. */
export function toConditionSql(dialect: Dialect, value: Value): string {
  if (value.type.kind !== "boolean" && value.type.kind !== "void") throwTypeMismatch(value, "a condition");
  return dialect.cast(value, BOOLEAN).sql;
}

/** Returns the SQL of the operands of AND or OR. Spark casts a string only if its neighbour is a boolean. */
export function getConditions(dialect: Dialect, operands: Value[]): string[] {
  const promotesStrings = operands.slice(0, 2).some(({ type }) => type.kind === "boolean");
  return operands.map((operand) =>
    toConditionSql(
      dialect,
      promotesStrings && operand.type.kind === "string" ? dialect.cast(operand, BOOLEAN) : operand,
    ),
  );
}

function compileIn(dialect: Dialect, first: Value, list: Value[]): Value {
  // Like =, IN takes structs whose fields have other names.
  const renamed = list.map((value) =>
    isSameTypeIgnoringNames(value.type, first.type) ? dialect.cast(value, first.type) : value,
  );
  const { type, values: unified } = assertOrderable(unifyValues([first, ...renamed], true, dialect.cast), "IN");
  const values = unified.map(toCollationKey);
  // IN does not treat nulls inside a value, or NaN, as = does on every engine.
  if (isNested(type) || (isFloating(type) && list.some(({ constant }) => constant === undefined))) {
    const [whole = first, ...others] = values;
    return dialect.evaluateOnce(
      BOOLEAN,
      [whole],
      (x) => `(${others.map((other) => dialect.compare("=", x, other)).join(" OR ")})`,
    );
  }
  const [subject, ...candidates] = values.map(({ sql }) => sql);
  return toPredicate(`${subject} IN (${candidates.join(", ")})`);
}

function compileCase(dialect: Dialect, operands: Value[], toCondition: (when: Value) => string): Value {
  const whens = operands.slice(0, -1).filter((_, i) => i % 2 === 0);
  const results = operands.filter((_, i) => i % 2 === 1 || i === operands.length - 1);
  const { type, values } = unifyValues(results, true, dialect.cast);
  const branches = whens.map((when, i) => `WHEN ${toCondition(when)} THEN ${values[i]?.sql}`);
  return { type, sql: `CASE ${branches.join(" ")} ELSE ${values.at(-1)?.sql} END` };
}

function compileSimpleCase(dialect: Dialect, subject: Value, branches: Value[]): Value {
  const compileBranches = (value: Value): Value =>
    compileCase(dialect, branches, (when) => compare("=", value, when, dialect).sql);
  return dialect.evaluateOnce(compileBranches(subject).type, [subject], (value) => compileBranches(value).sql);
}

const coerceSignedOperand = (dialect: Dialect, value: Value): Value =>
  isInterval(value.type) ? value : dialect.cast(value, coerceToNumber(value).type);

export function applyOperator(dialect: Dialect, operator: Operator, operands: Value[]): Value {
  const [a, b, c] = operands as [Value, Value, Value];
  if (isComparison(operator)) return compare(operator, a, b, dialect);
  if (isArithmetic(operator)) {
    return operands.some(isTemporal)
      ? compileDatetimeArithmetic(dialect, operator, a, b)
      : dialect.arithmetic(operator, a, b);
  }
  switch (operator) {
    case "and":
    case "or":
      return toPredicate(getConditions(dialect, operands).join(` ${operator.toUpperCase()} `));
    case "not":
      return toPredicate(`NOT ${toConditionSql(dialect, a.type.kind === "string" ? dialect.cast(a, BOOLEAN) : a)}`);
    case "is null":
      return toPredicate(`${a.sql} IS NULL`);
    case "in":
      return compileIn(dialect, a, operands.slice(1));
    case "between":
      return dialect.evaluateOnce(
        BOOLEAN,
        [a],
        (x) => `(${compare(">=", x, b, dialect).sql} AND ${compare("<=", x, c, dialect).sql})`,
      );
    case "like":
    case "ilike":
      return dialect.like(...toLikeOperands(a, b, String(c.constant)), {
        ignoreCase: operator === "ilike",
        escape: String(c.constant),
      });
    case "case":
      return compileCase(dialect, operands, (when) => toConditionSql(dialect, when));
    case "case of":
      return compileSimpleCase(dialect, a, operands.slice(1));
    case "[]":
      return isCollated(b) ? rejectCollation("a subscript", [b]) : dialect.subscript(a, b);
    case "negate":
      return isInterval(a.type)
        ? { type: a.type, sql: `(- ${a.sql})` }
        : dialect.negate(coerceSignedOperand(dialect, a));
    case "positive":
      return coerceSignedOperand(dialect, a);
    case "~":
      if (!isIntegral(a.type) && a.type.kind !== "void") throwTypeMismatch(a, "an integer");
      return dialect.arithmetic("^", a, dialect.literal({ type: isIntegral(a.type) ? a.type : INT, text: "-1" }));
  }
}
