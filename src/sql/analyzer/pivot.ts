/** PIVOT is a GROUP BY of every column that it does not mention, with a filtered aggregate for each value. */
import { hasCollation } from "../../common/data-types";
import { COLLATION_HINT } from "../collations/types";
import { assertOrderable } from "../coercion";
import { formatCount, withSqlOffset, throwAnalysisError } from "../errors";
import { createCall } from "../parser/calls";
import { createNullLiteral } from "../parser/literals";
import { type Aliased, type Expression, type Pivot } from "../parser/ast";
import { isNumeric } from "../types";
import { findGeneratedNames } from "./compilation";
import { toRelation, type Context, createContext, type Environment, type Relation } from "./context";
import { compileExpression } from "./expressions";
import { Grouping } from "./grouping";
import { containsCall, findFunctionKind } from "./search";
import { getGeneratedName } from "./select-list";

const getPivotName = ({ item, alias }: Aliased<Expression>): string => alias?.text ?? getGeneratedName(item);

/** The condition that a row has one of the values, which is first cast to the type of its column. */
function buildMatchCondition(rows: Context, columns: Expression[], value: Expression): Expression {
  const { pos } = value;
  const parts = columns.length > 1 && value.kind === "call" && value.name === "struct" ? value.operands : [value];
  if (parts.length !== columns.length)
    throwAnalysisError(`Expected ${formatCount(columns.length, "value")} in parentheses.`, pos);
  const operands = columns.map((column, i): Expression => {
    const { type } = withSqlOffset(column.pos, () => assertOrderable(compileExpression(rows, column), "PIVOT"));
    if (hasCollation(type))
      rows.compilation.recordUnsupported({ feature: "PIVOT on a collated string", hint: COLLATION_HINT }, column.pos);
    const cast: Expression = { kind: "cast", pos, operands: [parts[i] ?? value], type, isTry: false };
    compileExpression(createContext(rows, "PIVOT"), cast);
    return { kind: "operator", pos, operator: "<=>", operands: [column, cast] };
  });
  return operands.reduce((all, each) => ({ kind: "operator", pos, operator: "and", operands: [all, each] }));
}

function addAggregateFilter(node: Expression, match: Expression, skipsNulls: boolean): Expression {
  if (node.kind !== "call" || findFunctionKind(node.name) !== "aggregate") {
    const operands =
      "operands" in node && node.operands.map((operand) => addAggregateFilter(operand, match, skipsNulls));
    return operands ? ({ ...node, operands } as Expression) : node;
  }
  const filter: Expression = node.filter
    ? { kind: "operator", pos: node.pos, operator: "and", operands: [node.filter, match] }
    : match;
  return { ...node, filter, ignoreNulls: node.ignoreNulls || (skipsNulls && /^(first|last)/.test(node.name)) };
}

/**
 * Spark has two plans. Where every aggregate is a number or a boolean, a value that no row has gives null, even for
 * a count. Otherwise the other rows' arguments become null, which `first` and `last` then skip.
 */
function buildCell(aggregate: Expression, match: Expression, allNumbers: boolean): Expression {
  const { pos } = match;
  const value = addAggregateFilter(aggregate, match, !allNumbers);
  return allNumbers
    ? {
        kind: "operator",
        pos,
        operator: "case",
        operands: [createCall("bool_or", pos, [match]), value, createNullLiteral(pos)],
      }
    : value;
}

export function compilePivot(environment: Environment, node: Pivot, input: Relation): Relation {
  const { compilation } = environment;
  const rows = createContext(environment, "PIVOT", input);
  const probeGrouping = new Grouping(compilation);
  const types = node.aggregates.map(({ item }) => {
    if (!containsCall(item, "aggregate"))
      throwAnalysisError("PIVOT needs an aggregate here, such as sum or max.", item.pos);
    return compileExpression({ ...rows, grouping: probeGrouping }, item).type;
  });
  const referenced = new Set(
    [probeGrouping.buildSql(""), ...node.columns.map((column) => compileExpression(rows, column).sql)].flatMap(
      findGeneratedNames,
    ),
  );
  const keys = input.columns.filter(({ sql, hidden }) => !hidden && !referenced.has(sql));

  const grouping = new Grouping(compilation);
  for (const key of keys) withSqlOffset(node.pos, () => grouping.addKey(key));
  const allNumbers = types.every((type) => isNumeric(type) || type.kind === "boolean");
  const cells = node.values.flatMap((value) => {
    const match = buildMatchCondition(rows, node.columns, value.item);
    return node.aggregates.map((aggregate) => {
      const names = node.aggregates.length > 1 ? [getPivotName(value), getPivotName(aggregate)] : [getPivotName(value)];
      const name = names.includes("") ? "" : names.join("_");
      return { ...compileExpression({ ...rows, grouping }, buildCell(aggregate.item, match, allNumbers)), name };
    });
  });
  const relation = toRelation(compilation, {
    columns: [...keys.map((key) => ({ ...key, ...grouping.findKey(key) })), ...cells],
    open: input.open,
    origin: grouping.buildOrigin(input.origin, node.pos),
    select: (list) => `SELECT ${list} FROM ${grouping.buildSql(input.sql)}`,
  });
  const columns = relation.columns.map((column, i) => ({
    ...column,
    qualifier: keys[i]?.qualifier ?? [],
    table: keys[i]?.table,
  }));
  return { ...relation, columns };
}
