import { containsKind, formatType } from "../../../common/data-types";
import { variantToJson } from "../../casts/variant";
import { cast } from "../../casts";
import { throwTypeMismatch } from "../../coercion";
import type { Call } from "../../function-definition";
import { throwUnsupported } from "../../errors";
import { isFloating, isIntegral, isNested } from "../../types";
import { getStructFields, STRING, TIMESTAMP, castSql, type Value } from "../../values";
import { bindSql, joinList, matchesRegex, quoteString, reuseSql, mapList, propagateNull, when } from "../sql-builders";
import { formatTime } from "../datetime/patterns/formatter";
import { type JsonOptions, getJsonOptions } from "./options";

const addQuotes = (text: string): string => `'"' || ${text} || '"'`;

const serializeString = (text: string): string => `CAST(to_json(${text}) AS VARCHAR)`;

const serializeNullable = (value: Value, options: JsonOptions): string =>
  `coalesce(${serializeValue(value, options)}, 'null')`;

/** Java's BigDecimal uses an exponent below 1e-6. */
function serializeDecimal(value: Value, scale: number): string {
  const plain = cast(value, STRING).sql;
  if (scale <= 6) return plain;
  const scientific = bindSql(`regexp_extract(${plain}, '^-?[0.]*(\\d+)$', 1)`, (digits) => {
    const mantissa = `rtrim(${digits}[1] || '.' || ${digits}[2:], '.')`;
    return `${when(`${value.sql} < 0`, "'-'", "''")} || ${mantissa} || 'E' || (length(${digits}) - ${scale + 1})`;
  });
  return when(matchesRegex(plain, "^-?0[.]000000"), scientific, plain);
}

function serializeKey(key: Value): string {
  if (key.type.kind !== "string" && !isIntegral(key.type))
    throwUnsupported(
      { feature: `to_json of a map with ${formatType(key.type)} keys`, hint: "Cast them with transform_keys." },
      STRING,
    );
  return serializeString(cast(key, STRING).sql);
}

/** Returns SQL NULL for a null value. A struct omits such fields unless `ignoreNullFields` is false. */
function serializeValue(value: Value, options: JsonOptions): string {
  return reuseSql([value.sql], (sql) => {
    const { type } = value;
    const bound = { type, sql };
    const enclose = (open: string, list: string, close: string): string =>
      propagateNull([sql], `'${open}' || ${joinList(list, "','")} || '${close}'`);
    switch (type.kind) {
      case "string":
        return serializeString(sql);
      case "binary":
        return addQuotes(`to_base64(${sql})`);
      case "date":
        return serializeString(formatTime(cast(bound, TIMESTAMP).sql, options.dateFormat ?? "yyyy-MM-dd"));
      case "timestamp":
        return serializeString(formatTime(sql, options.timestampFormat ?? "yyyy-MM-dd'T'HH:mm:ss.SSSXXX"));
      case "timestamp_ntz":
        return addQuotes(formatTime(sql, "yyyy-MM-dd'T'HH:mm:ss.SSS"));
      case "interval":
        return addQuotes(cast(bound, STRING).sql);
      case "array":
        return enclose(
          "[",
          mapList(sql, (item) => serializeNullable({ type: type.element, sql: item }, options)),
          "]",
        );
      case "map": {
        const member = (entry: string): string =>
          `${serializeKey({ type: type.key, sql: `struct_extract(${entry}, 'key')` })} || ':' || ` +
          serializeNullable({ type: type.value, sql: `struct_extract(${entry}, 'value')` }, options);
        return enclose("{", mapList(`map_entries(${sql})`, member), "}");
      }
      case "struct": {
        const members = getStructFields(bound).map(
          (field) =>
            `${quoteString(`${JSON.stringify(field.name)}:`)} || ${(/^false$/i.test(options.ignoreNullFields ?? "") ? serializeNullable : serializeValue)(field, options)}`,
        );
        return enclose("{", `[${members.join(", ")}]`, "}");
      }
      case "decimal":
        return serializeDecimal(bound, type.scale);
      default:
        if (!isFloating(type)) return cast(bound, STRING).sql;
        return bindSql(cast(bound, STRING).sql, (text) => when(`isfinite(${sql})`, text, addQuotes(text)));
    }
  });
}

export function compileToJson(call: Call): Value {
  if (call.arg(0).type.kind === "variant") return { type: STRING, sql: variantToJson(call.arg(0).sql) };
  if (containsKind(call.arg(0).type, "variant")) {
    throwUnsupported({ feature: "to_json of a variant inside another value", hint: "Cast the variant first." }, STRING);
  }
  if (!isNested(call.arg(0).type)) throwTypeMismatch(call.arg(0), "a struct, an array or a map");
  return castSql(STRING, serializeValue(call.arg(0), getJsonOptions(call, 1, STRING)));
}
