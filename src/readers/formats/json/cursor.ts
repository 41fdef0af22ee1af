/** DuckDB parses records into the planned structure with every scalar as text. The value rules then cast them. */
import { quoteDuckName, quoteDuckString } from "../../../common/quoting";
import type { FieldParser } from "../../../planner/source-format";
import type { Cursor } from "../../batch";
import type { Fields, LeafField } from "../../schema/leaf-fields";

/** A DuckDB struct cannot have a blank field, nor two that differ only by case. */
function fitsStruct(fields: Fields): boolean {
  const keys = fields.flatMap((field) => field.keys).map((key) => key.toLowerCase());
  return !keys.includes("") && new Set(keys).size === keys.length;
}

export function getRawType(parser: FieldParser<LeafField>): string {
  if (parser.kind === "value") return "VARCHAR";
  if (parser.kind === "array") return `${getRawType(parser.element)}[]`;
  if (parser.kind === "map") return `MAP(VARCHAR, ${getRawType(parser.value)})`;
  if (!fitsStruct(parser.fields)) return "MAP(VARCHAR, JSON)";
  const members = parser.fields.flatMap((field) =>
    field.keys.map((key) => `${quoteDuckName(key)} ${getRawType(field.parser)}`),
  );
  return `STRUCT(${members.join(", ")})`;
}

export function createJsonCursor(sql: string, parser: FieldParser<LeafField>): Cursor {
  const isStruct = parser.kind === "struct" && fitsStruct(parser.fields);
  return {
    sql,
    field(key, inner) {
      if (isStruct) return createJsonCursor(`struct_extract(${sql}, ${quoteDuckString(key)})`, inner);
      const structure = quoteDuckString(JSON.stringify(getRawType(inner)));
      return createJsonCursor(`json_transform(${sql}[${quoteDuckString(key)}], ${structure})`, inner);
    },
    item: (item) =>
      createJsonCursor(item, parser.kind === "array" ? parser.element : parser.kind === "map" ? parser.value : parser),
  };
}
