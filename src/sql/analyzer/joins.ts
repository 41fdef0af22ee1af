import { suggestName } from "../../common/suggestions";
import {
  getNextOrdinal,
  type Origin,
  createOrigin,
  getOrigins,
  type RowOrigin,
  createUnknownOrigin,
} from "../lineage/origins";
import { applyOperator } from "../operators";
import { throwAnalysisError } from "../errors";
import { isLateral } from "../parser/sources";
import { type Identifier, type Join, getLowerCaseText, type FromItem } from "../parser/ast";
import { BOOLEAN, type Value } from "../values";
import { applyOperation } from "./apply";
import { buildExistsJoin } from "./clauses";
import { findGeneratedNames, createPlaceholder } from "./compilation";
import { type Context, createContext, type Environment, type Relation, type SourceColumn } from "./context";
import {
  findComputedEqualities,
  rejectComputedEquality,
  rejectOuterReference,
  checkDialectCorrelation,
  trackOuterReferences,
} from "./correlation";
import { compileCondition } from "./expressions";
import { compileSource } from "./sources";
import { getNodeOrigins } from "./tracing";

const getVisibleColumns = ({ columns }: Relation): SourceColumn[] => columns.filter(({ hidden }) => !hidden);

function findUsingColumn(relation: Relation, side: string, key: Identifier): SourceColumn {
  const columns = getVisibleColumns(relation);
  const column = columns.find(({ name }) => name.toLowerCase() === getLowerCaseText(key));
  if (column) return column;
  if (relation.open)
    return { ...createPlaceholder(key.text), name: key.text, qualifier: [], origin: createUnknownOrigin(key.pos) };
  const hint = suggestName(
    key.text,
    columns.map(({ name }) => name),
  );
  return throwAnalysisError({ message: `The ${side} side of the join has no column "${key.text}".`, hint }, key.pos);
}

function getUsingKeys({ using, pos }: Join, left: Relation, right: Relation): Identifier[] {
  if (using !== "natural") return using ?? [];
  const onRight = new Set(getVisibleColumns(right).map(({ name }) => name.toLowerCase()));
  const shared = getVisibleColumns(left)
    .map(({ name }) => name.toLowerCase())
    .filter((name) => onRight.has(name));
  return [...new Set(shared)].map((text) => ({ text, pos, end: pos }));
}

/** USING gives each key once, and first; the sides' own keys can still be reached by their qualifiers. */
function compileUsing(
  context: Context,
  node: Join,
  left: Relation,
  right: Relation,
): { condition: string; columns: SourceColumn[]; compared: Origin[] } {
  const { dialect } = context.compilation;
  const keys = getUsingKeys(node, left, right).map((key) => {
    const sides = [findUsingColumn(left, "left", key), findUsingColumn(right, "right", key)] as [
      SourceColumn,
      SourceColumn,
    ];
    const { pos } = key;
    const equal = applyOperation(context, { pos, label: "=", type: BOOLEAN }, sides, (values) =>
      applyOperator(dialect, "=", values),
    );
    const either = (): Value =>
      applyOperator(dialect, "case", [applyOperator(dialect, "is null", [sides[0]]), sides[1], sides[0]]);
    const merged: SourceColumn =
      node.type === "full"
        ? {
            ...applyOperation(context, { pos, label: "coalesce" }, sides, either),
            name: sides[0].name,
            qualifier: [],
            origin: createOrigin("scalar", "USING", pos, getOrigins(sides)),
          }
        : sides[node.type === "right" ? 1 : 0];
    return { sides, equal, merged };
  });
  const merged = keys.map((key) => key.merged);
  const replaced = new Set(keys.flatMap(({ sides }) => sides));
  const others = context.input.columns
    .filter((column) => !merged.includes(column))
    .map((column) => (replaced.has(column) ? { ...column, hidden: true } : column));
  return {
    condition: keys.map(({ equal }) => equal.sql).join(" AND ") || "true",
    columns: [...merged, ...others],
    compared: getOrigins([...replaced]),
  };
}

function compileOn(context: Context, { on, type }: Join): ReturnType<typeof compileUsing> {
  const [condition, outerPos] = trackOuterReferences(context, () => (on ? compileCondition(context, on) : "true"));
  checkDialectCorrelation(context, outerPos, "in ON");
  if (on && outerPos !== undefined && type === "inner")
    rejectComputedEquality(context, findComputedEqualities(context, on)[0], "in ON");
  if (outerPos !== undefined && type !== "inner" && type !== "left") {
    context.compilation.recordUnsupported(
      { feature: `an outer column in the ON of a ${type.toUpperCase()} JOIN`, hint: "Use it in WHERE." },
      outerPos,
    );
  }
  return { condition, columns: context.input.columns, compared: getNodeOrigins(context, on ? [on] : []) };
}

function markOrigins(side: Relation, kind: "joined" | "padded", label: string, pos: number): Relation {
  const columns = side.columns.map((column) => ({
    ...column,
    origin: createOrigin(kind, label, pos, [column.origin]),
  }));
  return { ...side, columns };
}

/** The two sides, and whether either uses an outer query. */
function compileSides(environment: Environment, { type, pos, ...node }: Join): [Relation, Relation, boolean] {
  const [left, outerOnLeft] = trackOuterReferences(environment, () => compileSource(environment, node.left));
  const [right, outerOnRight] = trackOuterReferences(environment, () => compileSource(environment, node.right, left));
  const where = `on that side of a ${type.toUpperCase()} JOIN`;
  if (type === "right" || type === "full") rejectOuterReference(outerOnLeft, where);
  if (type !== "right" && type !== "inner") rejectOuterReference(outerOnRight, where);
  checkDialectCorrelation(environment, outerOnLeft ?? outerOnRight, "before a join");
  const ordinal = getNextOrdinal(left.origin);
  return [
    type === "right" || type === "full" ? markOrigins(left, "padded", `left of ${ordinal}`, pos) : left,
    markOrigins(right, type === "left" || type === "full" ? "padded" : "joined", String(ordinal), pos),
    (outerOnLeft ?? outerOnRight) !== undefined,
  ];
}

/** DuckDB and Athena take a subquery only in the ON of an inner join. For the others it is computed beforehand. */
function createSubqueryHoister(
  { compilation }: Environment,
  node: Join,
  left: Relation,
  right: Relation,
): Context["beforeJoin"] {
  const findSides = (names: ReadonlySet<string>): boolean[] =>
    [left, right].map(({ columns }) =>
      columns.some((column) => findGeneratedNames(column.sql).some((name) => names.has(name))),
    );
  return (sql, outerNames, pos) => {
    if (findSides(outerNames).every(Boolean)) {
      throwAnalysisError(
        { message: "A subquery in ON cannot use columns of both sides.", hint: "Move it to WHERE." },
        pos,
      );
    }
    if (node.type === "inner") return sql;
    const [usesLeft, usesRight] = findSides(new Set(findGeneratedNames(sql)));
    if (usesRight && (usesLeft || isLateral(node.right))) {
      const feature = "a subquery in ON that uses both sides of an outer join";
      compilation.recordUnsupported({ feature, hint: "Select it in a subquery first." }, pos);
    }
    const side = usesRight ? right : left;
    const name = compilation.generateName("subquery");
    side.sql = `(SELECT *, ${sql} AS ${name} FROM ${side.sql})`;
    return name;
  };
}

const isJoin = (node: FromItem): boolean => node.kind === "join" || (node.kind === "aliased" && isJoin(node.input));

export function compileJoin(environment: Environment, node: Join): Relation {
  const { type } = node;
  const [left, right, correlated] = compileSides(environment, node);
  const both = { columns: [...left.columns, ...right.columns], open: left.open || right.open };
  const beforeJoin = createSubqueryHoister(environment, node, left, right);
  const context = { ...createContext(environment, "ON", both), beforeJoin };
  const { condition, columns, compared } = node.using
    ? compileUsing(context, node, left, right)
    : compileOn(context, node);
  if (type === "left" && right.regrouped && condition !== "true")
    checkDialectCorrelation(
      environment,
      node.pos,
      "under an aggregate, in a LEFT JOIN LATERAL whose condition is not TRUE",
    );
  const origin: RowOrigin = {
    clause: `${type.toUpperCase()} JOIN`,
    pos: node.pos,
    inputs: [left.origin, right.origin],
    conditions: compared,
  };
  const joined = isJoin(node.right) ? `(SELECT * FROM ${right.sql})` : right.sql;
  if (type === "semi" || type === "anti") {
    const onRight = new Set(right.columns.map(({ sql }) => sql));
    // DuckDB cannot take an outer column through its own SEMI JOIN.
    const join = correlated ? buildExistsJoin : environment.compilation.dialect.filteringJoin;
    const sql = join(type, left.sql, joined, condition);
    return { sql, columns: columns.filter((column) => !onRight.has(column.sql)), open: left.open, origin };
  }
  const crosses = type === "inner" && condition === "true";
  const sql = crosses
    ? `${left.sql} CROSS JOIN ${joined}`
    : `${left.sql} ${type.toUpperCase()} JOIN ${joined} ON ${condition}`;
  return { sql, columns, open: both.open, origin };
}
