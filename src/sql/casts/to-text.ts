import { throwUnsupported } from "../errors";
import type { DecimalType } from "../types";
import {
  arrayType,
  getStructFields,
  mapElements,
  evaluateOnce,
  buildUnsupportedSql,
  STRING,
  castSql,
  type Value,
} from "../values";
import { floatingToText } from "./floating-text";
import { intervalToText } from "./intervals";

const toStringValue = (sql: string): Value => ({ type: STRING, sql });

/** Spark gives a year outside 0000-9999 a sign, where DuckDB gives none, or "(BC)". */
function datetimeToText(value: Value): Value {
  return evaluateOnce(STRING, [value], ({ sql }) => {
    const plain = `CAST(${sql} AS VARCHAR)`;
    const year = `printf(CASE WHEN year(${sql}) = 0 THEN '%04d' ELSE '%+05d' END, year(${sql}))`;
    const signed = `${year} || replace(ltrim(${plain}, '0123456789'), ' (BC)', '')`;
    return `CASE WHEN year(${sql}) BETWEEN 1 AND 9999 THEN ${plain} ELSE ${signed} END`;
  });
}

/** With no integer digits in the type, DuckDB prints ".5". */
const decimalToText = ({ sql }: Value, { precision, scale }: DecimalType): Value =>
  precision > scale ? castSql(STRING, sql) : toStringValue(`replace(CAST(${sql} AS VARCHAR), '.', '0.')`);

const joinMembers = (open: string, members: Value, close: string): Value =>
  toStringValue(`('${open}' || array_to_string(${members.sql}, ', ') || '${close}')`);

export function toText(value: Value): Value {
  const { type, sql } = value;
  const formatMember = (each: Value): string => `coalesce(${toText(each).sql}, 'null')`;
  switch (type.kind) {
    case "string":
      return value;
    case "variant":
      return throwUnsupported(
        { feature: "casting a value that holds a variant to a string", hint: "Cast the variant first." },
        STRING,
      );
    case "float":
    case "double":
      return floatingToText(value);
    case "date":
    case "timestamp":
    case "timestamp_ntz":
      return datetimeToText(value);
    case "interval":
      return intervalToText(value, type);
    case "decimal":
      return decimalToText(value, type);
    case "binary": {
      const invalid = buildUnsupportedSql("casting bytes that are not UTF-8 to a string");
      return evaluateOnce(
        STRING,
        [value],
        ({ sql: bytes }) =>
          `CASE WHEN encode(decode(${bytes}, 'replace')) <> ${bytes} THEN ${invalid} ELSE decode(${bytes}) END`,
      );
    }
    case "array":
      return joinMembers(
        "[",
        mapElements(value, type.element, (element) => toStringValue(formatMember(element))),
        "]",
      );
    case "map": {
      const entries = { type: arrayType(type), sql: `map_entries(${sql})` };
      const pair = ({ sql: entry }: Value): Value =>
        toStringValue(
          `${formatMember({ type: type.key, sql: `${entry}['key']` })} || ' -> ' || ${formatMember({ type: type.value, sql: `${entry}['value']` })}`,
        );
      return joinMembers("{", mapElements(entries, type, pair), "}");
    }
    case "struct":
      return evaluateOnce(STRING, [value], (struct) => {
        const members = getStructFields(struct).map(formatMember).join(" || ', ' || ");
        return `CASE WHEN ${struct.sql} IS NOT NULL THEN '{' || ${members} || '}' END`;
      });
    default:
      return castSql(STRING, sql);
  }
}
