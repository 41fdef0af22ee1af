/** The FROM clause. */
import { suggestName } from "../../common/suggestions";
import { splitTableName } from "../../common/names";
import { quoteDuckName } from "../../common/quoting";
import { coerce } from "../coercion";
import { deriveRowOrigin, createRowSource, createOrigin, type RowOrigin } from "../lineage/origins";
import { withSqlOffset, throwAnalysisError } from "../errors";
import type { Alias, CallExpression, LateralView, FromItem, TableReference } from "../parser/ast";
import { joinIdentifiers, getLowerCaseText } from "../parser/ast";
import { BIGINT } from "../values";
import { findGeneratedNames, getColumnType } from "./compilation";
import {
  toRelation,
  toRows,
  toScopedRelation,
  createContext,
  type Environment,
  createSubqueryEnvironment,
  type Relation,
} from "./context";
import { checkDialectCorrelation, trackOuterReferences } from "./correlation";
import { compileExpression } from "./expressions";
import { compileGenerator, renameColumns, createUntypedColumns } from "./generators";
import { compileJoin } from "./joins";
import { compilePivot } from "./pivot";
import { compileQuery } from "./queries";
import { getNodeOrigins } from "./tracing";
import { compileUnpivot } from "./unpivot";

/** The input of a SELECT without FROM. */
export const ONE_ROW: Relation = {
  sql: "(SELECT 1 AS n)",
  columns: [],
  open: false,
  origin: createRowSource("SELECT", 0),
};

function throwUnknownTable({ compilation, commonTables }: Environment, { parts, pos }: TableReference): never {
  const name = joinIdentifiers(parts);
  const tables = [...compilation.catalog.keys()];
  const sameNameTables = tables.filter((table) => splitTableName(table).table === parts.at(-1)?.text.toLowerCase());
  const hint =
    sameNameTables.length > 0
      ? `Did you mean "${sameNameTables.join('" or "')}"?`
      : suggestName(name, [...commonTables.keys(), ...tables]);
  return throwAnalysisError({ message: `There is no table "${name}".`, hint }, pos);
}

function compileTable(environment: Environment, node: TableReference): Relation {
  const { compilation, commonTables } = environment;
  const qualifier = node.parts.map(getLowerCaseText);
  const name = qualifier.join(".");
  const scan = (source: Relation, table?: TableReference): Relation => {
    const relation = toRelation(compilation, toRows(source));
    return { ...relation, columns: relation.columns.map((column) => ({ ...column, qualifier, table })) };
  };
  const common = qualifier.length === 1 && commonTables.get(name);
  if (common && node.version)
    throwAnalysisError(`"${name}" is a common table expression, which has no earlier versions.`, node.pos);
  if (common) return scan(common);
  const stored = (qualifier.length === 2 && compilation.catalog.get(name)) || throwUnknownTable(environment, node);
  if (!compilation.qualifiers.has(node)) compilation.qualifiers.set(node, new Map());
  const origin: RowOrigin = { ...createRowSource("TABLE", node.pos), label: name };
  const columns = stored.map((column) => ({
    name: column.name,
    type: getColumnType(column),
    sql: quoteDuckName(column.name),
    qualifier,
    origin: { ...createOrigin("column", column.name, node.pos), rows: origin },
  }));
  return scan({ sql: compilation.dialect.table(name, node.version), columns, open: false, origin }, node);
}

export function applyAlias(environment: Environment, relation: Relation, { name, columns: names }: Alias): Relation {
  const visible = relation.columns.filter(({ hidden }) => !hidden);
  const known = relation.open && names ? createUntypedColumns(environment, names) : visible;
  const columns = renameColumns(known, names).map((column) => ({
    ...column,
    qualifier: [getLowerCaseText(name)],
    table: undefined,
  }));
  return { ...relation, columns, open: relation.open && !names };
}

function compileLateralView(environment: Environment, { input, generator, outer, alias }: LateralView): Relation {
  const [relation, outerPos] = trackOuterReferences(environment, () => compileSource(environment, input));
  checkDialectCorrelation(environment, outerPos, "under a generator");
  const context = createContext(environment, "LATERAL VIEW", relation);
  const { columns, expand, open, origin } = compileGenerator(context, generator, relation.origin, {
    outer,
    names: alias.columns,
  });
  const added = columns.map((column) => ({ ...column, qualifier: [getLowerCaseText(alias.name)] }));
  return { sql: expand(relation.sql), columns: [...relation.columns, ...added], open: relation.open || open, origin };
}

function compileRange(environment: Environment, { operands, pos }: CallExpression): Relation {
  const { compilation } = environment;
  const numbers = operands.map((operand, i) => {
    const value = compileExpression(createContext(environment, "range"), operand);
    if (findGeneratedNames(value.sql).length > 0)
      throwAnalysisError("The arguments of range must be constants.", operand.pos);
    if (value.constant === null) throwAnalysisError("range cannot take NULL.", operand.pos);
    if (i === 2 && value.constant === 0) throwAnalysisError("The step of range cannot be 0.", operand.pos);
    withSqlOffset(operand.pos, () => coerce(value, BIGINT), "range");
    return compilation.catchUnsupported(
      pos,
      () => compilation.dialect.cast(value, BIGINT).sql,
      () => "",
    );
  });
  if (numbers.length < 1 || numbers.length > 4)
    throwAnalysisError("range takes an end, or a start, an end and a step.", pos);
  const [start = "0", end = "0", step = "1"] = numbers.length === 1 ? [undefined, ...numbers] : numbers;
  const origin = createOrigin("generated", "range", pos, getNodeOrigins(createContext(environment, "range"), operands));
  const column = { name: "id", type: BIGINT, sql: compilation.generateName("id"), qualifier: [], origin };
  const sql = compilation.catchUnsupported(
    pos,
    () => compilation.dialect.range(start, end, step, column.sql),
    () => "",
  );
  return { sql, columns: [column], open: false, origin: createRowSource("range", pos, [origin]) };
}

function compileTableFunction(environment: Environment, call: CallExpression): Relation {
  if (call.name === "range") return compileRange(environment, call);
  const { columns, expand, open, origin } = compileGenerator(
    createContext(environment, "FROM"),
    call,
    ONE_ROW.origin,
    {},
  );
  return toRelation(environment.compilation, {
    columns,
    open,
    origin,
    select: (list) => `SELECT ${list} FROM ${expand(ONE_ROW.sql)}`,
  });
}

function compileUnsupported(environment: Environment, node: FromItem & { kind: "unsupported" }): Relation {
  const { compilation } = environment;
  const input = compileSource(environment, node.input);
  compilation.recordUnsupported({ feature: node.feature, hint: node.hint }, node.pos);
  compilation.volatile = true;
  const origin = { ...deriveRowOrigin(input.origin, node.feature, node.pos, []), unknown: true };
  return node.reshapes ? { sql: input.sql, columns: [], open: true, origin } : { ...input, origin };
}

/** `left` is the relation that a LATERAL item may refer to. */
export function compileSource(environment: Environment, node: FromItem, left?: Relation): Relation {
  const lateral = (compileItem: (inner: Environment) => Relation): Relation => {
    if (!left || !("lateral" in node && node.lateral)) return compileItem(environment);
    const relation = compileItem(createSubqueryEnvironment(createContext(environment, "LATERAL", left)));
    return { ...relation, sql: `LATERAL ${relation.sql}` };
  };
  switch (node.kind) {
    case "table":
      return compileTable(environment, node);
    case "aliased":
      return applyAlias(environment, compileSource(environment, node.input, left), node.alias);
    case "derived":
      return lateral((inner) =>
        (node.keepsScope ? toScopedRelation : toRelation)(inner.compilation, compileQuery(inner, node.query)),
      );
    case "table function":
      return lateral((inner) => compileTableFunction(inner, node.call));
    case "join":
      return compileJoin(environment, node);
    case "lateral view":
      return compileLateralView(environment, node);
    case "pivot":
      return compilePivot(environment, node, compileSource(environment, node.input));
    case "unpivot":
      return compileUnpivot(environment, node, compileSource(environment, node.input));
    case "unsupported":
      return compileUnsupported(environment, node);
  }
}
