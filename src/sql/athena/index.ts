/** The subset of Spark SQL that can be translated for Athena with the same semantics. */
import { containsKind } from "../../common/data-types";
import { getLiteralConstant, type Dialect } from "../dialect";
import { throwUnsupported } from "../errors";
import { athenaClauses } from "../analyzer/clauses";
import { UNIT_SIZES } from "../interval-types";
import type { Literal } from "../parser/ast";
import { isIntegral, isTimestamp } from "../types";
import { DATE, INT, type Value } from "../values";
import { AGGREGATE_RENDERERS } from "./functions/aggregates";
import { cast } from "./casts";
import { DATE_RENDERERS } from "./functions/dates";
import { arithmetic, compare, field, like, sortKey, subscript } from "./operators";
import { STRING_RENDERERS } from "./functions/strings";
import { athenaText, trinoCast } from "./types";
import { VALUE_RENDERERS } from "./functions/values";

const RENDERERS = new Map(
  Object.entries({ ...STRING_RENDERERS, ...DATE_RENDERERS, ...VALUE_RENDERERS, ...AGGREGATE_RENDERERS }).flatMap(
    ([names, render]) => names.split(" ").map((name) => [name, render] as const),
  ),
);

const isExplode = (name: string): boolean => name.includes("explode");

export const isSupportedOnAthena = (name: string): boolean => RENDERERS.has(name) || isExplode(name);

/** Athena's limit on the text of a query, in bytes. */
export const MAX_QUERY_BYTES = 262_144;

/** Operands are repeated where they are needed twice, so nesting can multiply the text. */
function checkLength(value: Value): Value {
  return value.sql.length > MAX_QUERY_BYTES ? throwUnsupported("an expression this deeply nested", value.type) : value;
}

function renderLiteral({ type, text }: Literal): string {
  if (text === null) return trinoCast(type, "NULL").sql;
  if (type.kind === "string") return athenaText(text);
  if (type.kind === "binary") return `X'${text}'`;
  if (type.kind === "boolean" || (type.kind === "int" && Number(text) >= 0)) return text;
  // Casting to Athena's milliseconds would round the value.
  if (isTimestamp(type)) return `TIMESTAMP ${athenaText(text)}`;
  return trinoCast(type, athenaText(text)).sql;
}

const call: Dialect["call"] = (definition, invocation) => {
  const render = RENDERERS.get(invocation.name) ?? throwUnsupported(`the function ${invocation.name}`);
  const { type } = definition.compile({ ...invocation, aggregate: () => "NULL", over: () => "NULL" });
  if (invocation.args.some((arg) => containsKind(arg.type, "interval")))
    throwUnsupported(`${invocation.name} of an interval`, type);
  const sql = render(invocation, type);
  return checkLength(type.kind === "string" || type.kind === "boolean" ? { type, sql } : trinoCast(type, sql));
};

const generate: Dialect["generate"] = (definition, invocation, outerView, newName) => {
  const { name, arg } = invocation;
  if (!isExplode(name)) throwUnsupported(`the function ${name}`);
  const generated = definition.compile(invocation);
  const { type, sql } = arg(0);
  const [key, value, position] = [newName(), newName(), newName()];
  // Athena and Trino disagree on whether UNNEST spreads a struct over columns, so elements are fetched by position.
  const unnested = type.kind === "map" ? `UNNEST(${sql})` : `UNNEST(transform(${sql}, x -> true))`;
  const members = type.kind === "map" ? [key, value] : [`element_at(${sql}, ${position})`];
  const values = name.startsWith("pos") ? [trinoCast(INT, `${position} - 1`).sql, ...members] : members;
  const item = `${unnested} WITH ORDINALITY AS ${newName()}(${[key, ...(type.kind === "map" ? [value] : []), position].join(", ")})`;
  const join = outerView || generated.outer ? `LEFT JOIN ${item} ON true` : `CROSS JOIN ${item}`;
  const element = { type: generated.rows.type.kind === "array" ? generated.rows.type.element : type, sql };
  const columns = generated.columns(element).map((column) => ({ ...column, sql: newName() }));
  const list = columns.map((column, i) => `${values[i]} AS ${column.sql}`).join(", ");
  return { columns, expand: (from) => `(SELECT *, ${list} FROM ${from} ${join})` };
};

const shift: Dialect["shift"] = ({ type, sql }, unit, amount) => {
  if (unit !== "microsecond") return { type, sql: `date_add('${unit}', ${amount}, ${sql})` };
  // date_add fails on 2^31 or more milliseconds, which is under 25 days.
  const shiftedByDays = `date_add('day', ${amount} / ${UNIT_SIZES.day}, ${sql})`;
  return { type, sql: `date_add('millisecond', ${amount} % ${UNIT_SIZES.day} / 1000, ${shiftedByDays})` };
};

export function createAthenaDialect(physicalDatabase: (logical: string) => string): Dialect {
  return {
    cast: (value, to, isTry) => checkLength(cast(value, to, isTry)),
    compare,
    sortKey,
    arithmetic,
    like,
    field,
    subscript,
    call,
    generate,
    evaluateOnce: (type, values, body) =>
      checkLength({ type, sql: body(...(values as { [I in keyof typeof values]: Value })) }),
    literal: (literal) => ({ type: literal.type, sql: renderLiteral(literal), constant: getLiteralConstant(literal) }),
    runDate: () => throwUnsupported(":run_date, which only a job has", DATE),
    negate: ({ type, sql }) => ({ type, sql: `(- ${sql})` }),
    shift,
    scale: ({ type, sql }, operator, factor) =>
      operator === "*" && isIntegral(factor.type)
        ? { type, sql: `(${sql} * ${factor.sql})` }
        : throwUnsupported("dividing an interval, or multiplying it by a fraction", type),
    microsecondsBetween: (start, end) => `(date_diff('millisecond', ${start.sql}, ${end.sql}) * 1000)`,
    ...athenaClauses(physicalDatabase),
  };
}
