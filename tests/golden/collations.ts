/** Rewrites DDL with collations, which no table or view of a lake can store, as queries that compute them. */
import { formatType, hasCollation, type Field } from "../../src/common/data-types";
import { quoteSparkName } from "../../src/common/quoting";
import { setTypeCollation } from "../../src/sql/collations/types";
import { parseDataType } from "../../src/sql/parser/data-types";
import { TokenStream } from "../../src/sql/parser/tokens";

/** Returns the fields to store, and the select list that restores their collations. */
export function splitCollatedColumns(columnList: string) {
  const { fields } = parseDataType(new TokenStream(`struct<${columnList}>`), ({ feature }) => {
    throw new Error(`The harness cannot create a table with ${feature}.`);
  }) as { fields: Field[] };
  const items = fields.map(({ name, type }) => {
    const column = quoteSparkName(name);
    return hasCollation(type) ? `cast(${column} as ${formatType(type)}) as ${column}` : column;
  });
  return { fields: fields.map(({ name, type }) => ({ name, type: setTypeCollation(type) })), selectList: items.join() };
}

/** DEFAULT COLLATION applies to string literals. A cast from binary has a literal's precedence, which COLLATE would raise. */
export const applyDefaultCollation = (query: string, collation?: string) =>
  collation
    ? query.replace(
        /'([^'\\]*)'/g,
        (_, text) => `cast(x'${Buffer.from(text).toString("hex")}' as string collate ${collation})`,
      )
    : query;
