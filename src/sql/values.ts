/** A compiled expression, and the means to build one from others. */
import { type DataType, MAX_DECIMAL_PRECISION } from "../common/data-types";
import { quoteDuckName, quoteDuckString, toDuckType } from "../common/quoting";
import type { Precedence } from "./collations/precedence";
import { buildRaiseSql, canRaise } from "./runtime-errors";

export type Constant = string | number | boolean | null;

export interface Value {
  /** Spark's type. `sql` has exactly `toDuckType(type)`. */
  type: DataType;
  /** Safe as an operand of anything: a name, a call, `CASE ... END` or in parentheses. */
  sql: string;
  /** Set where the user wrote a literal. A date or a timestamp is given as text, and an interval as its count. */
  constant?: Constant;
  /** Set for `array(...)` and `map(...)` of literals: their arguments. */
  literals?: Constant[];
  /** The column, field or alias that this is, if it is one. */
  name?: string;
  /** Marks the result of something unsupported, whose type only Spark knows. Functions never see one. */
  untyped?: boolean;
  /** Set for a time literal, which is held as the interval since midnight. */
  isTime?: boolean;
  /** Of its collation. If absent, that of a literal is the default, and any other is implicit. */
  precedence?: Precedence;
  /** The factors of an exact product of decimals. Valid only while `product.sql` equals `sql`. */
  product?: { sql: string; factors: Value[] };
}

export const BOOLEAN: DataType = { kind: "boolean" };
export const INT: DataType = { kind: "int" };
export const TINYINT: DataType = { kind: "tinyint" };
export const BIGINT: DataType = { kind: "bigint" };
export const DOUBLE: DataType = { kind: "double" };
export const STRING: DataType = { kind: "string" };
export const BINARY: DataType = { kind: "binary" };
export const DATE: DataType = { kind: "date" };
export const TIMESTAMP: DataType = { kind: "timestamp" };
export const TIMESTAMP_NTZ: DataType = { kind: "timestamp_ntz" };
export const VARIANT: DataType = { kind: "variant" };
export const VOID: DataType = { kind: "void" };

export const arrayType = (element: DataType): DataType => ({ kind: "array", element });

export const mapEntryType = ({ key, value }: DataType & { kind: "map" }): DataType => ({
  kind: "struct",
  fields: [
    { name: "key", type: key },
    { name: "value", type: value },
  ],
});

/** Clamps `precision` and `scale` to Spark's limit. */
export const decimalType = (precision: number, scale: number): DataType & { kind: "decimal" } => ({
  kind: "decimal",
  precision: Math.min(precision, MAX_DECIMAL_PRECISION),
  scale: Math.min(scale, MAX_DECIMAL_PRECISION),
});

/** Applies DuckDB's CAST to `sql`, whose type may differ from `type`. Spark's cast is in casts/. */
export const castSql = (type: DataType, sql: string): Value => ({ type, sql: `CAST(${sql} AS ${toDuckType(type)})` });

export const nullValue = (type: DataType): Value => ({ ...castSql(type, "NULL"), constant: null });

export function stringValue(text: string): Value {
  // A NUL would end the statement on its way to DuckDB.
  const sql = text.includes("\0")
    ? `(${text.split("\0").map(quoteDuckString).join(" || chr(0) || ")})`
    : quoteDuckString(text);
  return { type: STRING, sql, constant: text };
}

export const intValue = (value: number): Value => ({
  ...(value < 0 ? castSql(INT, String(value)) : { type: INT, sql: String(value) }),
  constant: value,
});

export function structValue(fields: readonly { name: string; value: Value }[]): Value {
  return {
    type: { kind: "struct", fields: fields.map(({ name, value }) => ({ name, type: value.type })) },
    sql: `struct_pack(${fields.map(({ name, value }) => `${quoteDuckName(name)} := ${value.sql}`).join(", ")})`,
  };
}

/** The fields of a struct; none for any other value. */
export function getStructFields({ type, sql }: Value): (Value & { name: string })[] {
  if (type.kind !== "struct") return [];
  return type.fields.map((field) => ({ ...field, sql: `struct_extract(${sql}, ${quoteDuckString(field.name)})` }));
}

/**
 * SQL that fails the query, for values on which Spark fails too. Each `{}` in `message` is replaced at run time by one
 * of `valueSqls`, as text. The compiler adds the failing expression and its `try_` form.
 */
export const buildErrorSql = (message: string, ...valueSqls: string[]): string => buildRaiseSql(message, valueSqls);

/** SQL that fails the query at a value for which DuckDB cannot compute Spark's result. DuckDB's try() rejects it. */
export const buildUnsupportedSql = (feature: string): string =>
  `error(${quoteDuckString(`A run on DuckDB does not support ${feature}. Run this with --engine spark.`)})`;

let parameterDepth = 0;

/**
 * A DuckDB lambda, and the type of its body. Parameters are named by depth, so that equal expressions compile to
 * equal text, which is how GROUP BY recognises them.
 */
export function buildLambda<const Types extends readonly DataType[]>(
  types: Types,
  body: (...parameters: { [I in keyof Types]: Value }) => Value,
): Value {
  const parameters = types.map((type, i) => ({ type, sql: `_p${parameterDepth + i}` }));
  parameterDepth += types.length;
  try {
    const { type, sql } = body(...(parameters as { [I in keyof Types]: Value }));
    return { type, sql: `lambda ${parameters.map((parameter) => parameter.sql).join(", ")}: ${sql}` };
  } finally {
    parameterDepth -= types.length;
  }
}

/** Applies `change` to each element of an array. */
export function mapElements(array: Value, element: DataType, transform: (element: Value) => Value): Value {
  const body = buildLambda([element], transform);
  return { type: arrayType(body.type), sql: `list_transform(${array.sql}, ${body.sql})` };
}

/** Evaluates `value` once, and passes it to `body` as a lambda parameter. */
export function bindValue(value: Value, body: (value: Value) => Value): Value {
  const inner = buildLambda([value.type], (parameter) => body({ ...value, sql: parameter.sql }));
  return { type: inner.type, sql: `list_transform([${value.sql}], ${inner.sql})[1]` };
}

const MAX_REPEATED_SQL_LENGTH = 120;

/** For SQL whose copies run on few rows, or cost far less than a lambda. Its limit only bounds the size of the text. */
const MAX_CHECKED_SQL_LENGTH = 2000;

/** Generated SQL without its literals and quoted names, so that a search finds nothing that a user wrote. */
export const stripQuotedText = (sql: string): string => sql.replace(/'[^']*'|"[^"]*"/g, "");

export const isVolatileSql = (sql: string): boolean => /\b(random|uuid)\(/.test(stripQuotedText(sql));

export const isRepeatable = ({ sql }: Value): boolean => sql.length <= MAX_REPEATED_SQL_LENGTH && !isVolatileSql(sql);

const createEvaluator =
  (canRepeat: (value: Value) => boolean) =>
  <const Values extends readonly Value[]>(
    type: DataType,
    values: Values,
    body: (...values: { [I in keyof Values]: Value }) => string,
  ): Value => {
    const bindNext = (ready: Value[]): Value => {
      const value = values[ready.length];
      if (!value) return { type, sql: body(...(ready as { [I in keyof Values]: Value })) };
      return canRepeat(value) ? bindNext([...ready, value]) : bindValue(value, (bound) => bindNext([...ready, bound]));
    };
    return bindNext([]);
  };

/**
 * Lets `body` mention `values` many times. Short SQL is repeated, which runs fastest; the rest is evaluated once, so
 * that nesting cannot multiply the text. `body` returns SQL of `type`.
 */
export const evaluateOnce = createEvaluator(isRepeatable);

/** Like `evaluateOnce`, for a `body` that repeats `values` only to check them. It avoids a lambda for longer SQL. */
export const evaluateChecked = createEvaluator(
  ({ sql }) => sql.length <= MAX_CHECKED_SQL_LENGTH && !isVolatileSql(sql),
);

/**
 * Spark's coalesce, for values of one type. DuckDB evaluates a subexpression that two coalesce calls share for every
 * row, so one that can raise an error goes in a CASE branch.
 */
export function buildCoalesce(type: DataType, values: readonly Value[]): Value {
  const join = (operands: readonly Value[]): Value =>
    castSql(type, `coalesce(${operands.map(({ sql }) => sql).join(", ")})`);
  const splitIndex = values.findIndex(({ sql }, index) => index > 0 && canRaise(sql));
  if (splitIndex < 0) return join(values);
  return evaluateChecked(
    type,
    [join(values.slice(0, splitIndex))],
    ({ sql }) => `CASE WHEN ${sql} IS NOT NULL THEN ${sql} ELSE ${join(values.slice(splitIndex)).sql} END`,
  );
}
