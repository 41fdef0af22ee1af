/** UNPIVOT pairs each row with a number for each group of columns, so that its input is read once. */
import type { DataType } from "../../common/data-types";
import { formatTypes } from "../coercion";
import { deriveRowOrigin, getNextOrdinal, createOrigin, getOrigins } from "../lineage/origins";
import { formatCount, throwAnalysisError } from "../errors";
import type { Unpivot } from "../parser/ast";
import { findCommonType } from "../types";
import { STRING } from "../values";
import { createPlaceholder } from "./compilation";
import { createContext, type Environment, type Relation, type SourceColumn } from "./context";
import { compileExpression } from "./expressions";
import { castToColumn } from "./set-operations";

export function compileUnpivot(environment: Environment, node: Unpivot, input: Relation): Relation {
  const { compilation } = environment;
  const { valueNames, labelName, pos } = node;
  const context = createContext(environment, "UNPIVOT", input);
  const groups = node.groups.map(({ item, alias }) => {
    if (item.length !== valueNames.length)
      throwAnalysisError(`Expected ${formatCount(valueNames.length, "column")} here.`, item[0]?.pos);
    const members = item.map((column) => compileExpression(context, column));
    return { members, label: alias?.text ?? members.map(({ name }) => name).join("_") };
  });

  const position = compilation.generateName("position");
  const ordinal = getNextOrdinal(input.origin);
  const labels = JSON.stringify([ordinal, groups.map((group) => group.label)]);
  const label: SourceColumn = {
    name: labelName.text,
    type: STRING,
    sql: compilation.generateName(labelName.text),
    qualifier: [],
    origin: createOrigin("generated", labels, pos),
  };
  const values = valueNames.map(({ text: name }, i) => {
    const members = groups.flatMap((group) => group.members[i] ?? []);
    const types = members.map(({ type }) => type);
    const type = (): DataType =>
      findCommonType(types, false) ??
      throwAnalysisError(
        { message: `UNPIVOT cannot put ${formatTypes(members)} in one column.`, hint: "Cast them first." },
        pos,
      );
    const column: SourceColumn = {
      ...createPlaceholder(compilation.generateName(name), members.some(({ untyped }) => untyped) ? undefined : type()),
      name,
      qualifier: [],
      origin: createOrigin("generated", String(ordinal), pos, getOrigins(members)),
    };
    const branches = members.map((member, n) => `WHEN ${n} THEN ${castToColumn(context, member, column, pos)}`);
    return { column, item: `CASE ${position} ${branches.join(" ")} END AS ${column.sql}` };
  });

  const tuples = groups.map(
    (group, n) => `(${n}, ${compilation.dialect.literal({ type: STRING, text: group.label }).sql})`,
  );
  const numbered = `(VALUES ${tuples.join(", ")}) AS ${compilation.generateName("labels")}(${position}, ${label.sql})`;
  const all = `(SELECT *, ${values.map(({ item }) => item).join(", ")} FROM ${input.sql} CROSS JOIN ${numbered})`;
  const columns = values.map(({ column }) => column);
  const present = columns.map(({ sql }) => `${sql} IS NOT NULL`).join(" OR ");
  const referenced = new Set(groups.flatMap(({ members }) => members.map(({ sql }) => sql)));
  return {
    sql: node.keepsNulls ? all : `(SELECT * FROM ${all} WHERE ${present})`,
    columns: [...input.columns.filter(({ sql, hidden }) => !hidden && !referenced.has(sql)), label, ...columns],
    open: input.open,
    origin: deriveRowOrigin(
      input.origin,
      "LATERAL VIEW",
      pos,
      node.keepsNulls ? [] : getOrigins(columns),
      `UNPIVOT ${groups.length}`,
    ),
  };
}
