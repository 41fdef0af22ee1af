/** A table's SQL, checked against the catalog and reconciled with its declared columns. */
import { parseDeclaredColumns, findColumn, toStorableColumns } from "../columns";
import { formatType, hasCollation, parseType, type Field } from "../../common/data-types";
import type { ColumnDeclarations } from "../declarations";
import { LakeError, withErrorContext } from "../../common/errors";
import type { Column } from "../plan";
import { quoteSparkName } from "../../common/quoting";
import { analyzeQuery, parenthesizeSql, type Catalog } from "../../sql";
import { isLosslessCast } from "../state/type-changes";

export interface TableQuery {
  sql: string;
  columns: Column[];
}

export function analyzeTableQuery(sql: string, catalog: Catalog, declarations?: ColumnDeclarations): TableQuery {
  const { columns: fields, unsupported } = analyzeQuery(sql, catalog);
  if (declarations) {
    const columns = parseDeclaredColumns(declarations);
    return { sql: fields ? castToDeclared(sql, fields, columns) : sql, columns };
  }
  if (fields) return { sql, columns: toStorableColumns(fields) };
  throw new LakeError({
    code: "unsupported-sql",
    message: `only Spark supports ${unsupported}, so the column types cannot be inferred.`,
    hint: 'Declare them as "columns".',
  });
}

function castToDeclared(sql: string, fields: Field[], declared: Column[]): string {
  // Only the names and the collations must be storable: an untyped null takes its declared type.
  const computed = toStorableColumns(
    fields.map(({ name, type }) => ({ name, type: hasCollation(type) ? type : { kind: "string" } })),
  );
  withErrorContext("in the query's result", () =>
    declared.forEach(({ name }) => findColumn(computed, name, ["columns"])),
  );
  const items = fields.map(({ name, type }) => {
    const declaredType = declared.find((column) => column.name === name)?.type;
    if (!declaredType) {
      throw new LakeError({
        code: "missing-argument",
        path: ["columns"],
        message: `the query returns a column "${name}" that is not declared.`,
        hint: "Declare it, or remove it from the query.",
      });
    }
    if (formatType(type) === declaredType) return quoteSparkName(name);
    if (isLosslessCast(parseType(declaredType), type))
      return `cast(${quoteSparkName(name)} as ${declaredType}) as ${quoteSparkName(name)}`;
    throw new LakeError({
      code: "type-mismatch",
      path: ["columns", name],
      message: `the query returns ${formatType(type)}, and not every such value fits ${declaredType}.`,
      hint: `Cast it in the SQL, or declare ${formatType(type)}.`,
    });
  });
  return items.some((item) => item.startsWith("cast("))
    ? `select ${items.join(", ")} from ${parenthesizeSql(sql)} computed`
    : sql;
}
