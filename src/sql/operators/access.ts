/** Fields and subscripts. */
import { type Field, formatType } from "../../common/data-types";
import { suggestName } from "../../common/suggestions";
import { quoteDuckString } from "../../common/quoting";
import { coerce, throwTypeMismatch } from "../coercion";
import { ResolutionError } from "../errors";
import { isIntegral } from "../types";
import { buildErrorSql, evaluateChecked, INT, mapElements, stringValue, type Value } from "../values";

function findField(fields: readonly Field[], name: string, owner: Value): Field {
  const [field, another] = fields.filter((each) => each.name.toLowerCase() === name.toLowerCase());
  const subject = owner.name ? `"${owner.name}"` : "This struct";
  if (another) throw new ResolutionError(`${subject} has two fields named "${name}".`);
  if (field) return field;
  const names = fields.map((each) => each.name);
  throw new ResolutionError(`${subject} has no field "${name}".`, undefined, suggestName(name, names));
}

const describeValue = ({ name, type }: Value): string => `${name ? `"${name}"` : "This"} is ${formatType(type)}`;

/** `base.name`: a field of a struct, that field of each struct in an array, or a value of a map. */
export function field(base: Value, name: string): Value {
  const { type } = base;
  if (type.kind === "map" && isIntegral(type.key) && !/^[+-]?\d+$/.test(name.trim())) {
    throw new ResolutionError(`${describeValue(base)}, so it has no key "${name}".`);
  }
  if (type.kind === "map") return subscript(base, stringValue(name));
  if (type.kind === "array" && type.element.kind === "struct") {
    return mapElements(base, type.element, (element) => field({ ...element, name: base.name }, name));
  }
  if (type.kind !== "struct") throw new ResolutionError(`${describeValue(base)}, so it has no field "${name}".`);
  const found = findField(type.fields, name, base);
  return { type: found.type, sql: `struct_extract(${base.sql}, ${quoteDuckString(found.name)})` };
}

/** `base[index]`. An array index starts at 0, and is an error if out of bounds. A missing map key gives null. */
export function subscript(base: Value, index: Value): Value {
  const { type } = base;
  if (type.kind === "map") {
    return { type: type.value, sql: `map_extract_value(${base.sql}, ${coerce(index, type.key).sql})` };
  }
  if (typeof index.constant === "string") return field(base, index.constant);
  if (type.kind !== "array") throw new ResolutionError(`${describeValue(base)}, but [...] needs an array or a map.`);
  if (!isIntegral(index.type) && index.type.kind !== "void") throwTypeMismatch(index, "an integer in [...]");
  return evaluateChecked(type.element, [base, coerce(index, INT)], ({ sql: array }, { sql: offset }) => {
    const element = `list_extract(${array}, CASE WHEN ${offset} >= 0 THEN CAST(${offset} AS BIGINT) + 1 END)`;
    const error = buildErrorSql("The index {} is out of bounds for an array of length {}.", offset, `len(${array})`);
    const isOutOfBounds = `${array} IS NOT NULL AND ${offset} NOT BETWEEN 0 AND len(${array}) - 1`;
    return `coalesce(${element}, CASE WHEN ${isOutOfBounds} THEN ${error} END)`;
  });
}
