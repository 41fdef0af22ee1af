/** Rows as Spark's suite prints them, which is as Hive does. Written without the compiler under test. */
import { containsKind, formatType, type DataType } from "../../src/common/data-types";
import { fromDuckDb } from "../sql-cases/harness/values";

const padToTwoDigits = (n: bigint) => String(n).padStart(2, "0");

const SECONDS: Record<string, bigint> = { day: 86_400n, hour: 3600n, minute: 60n, second: 1n };

/** From the text in which an interval is handed over, such as `INTERVAL '1 02' DAY TO HOUR`. */
function printInterval(text: string, { from }: DataType & { kind: "interval" }) {
  const [, sign, whole = "", fraction = ""] = /'(-?)([^.]*)\.?(\d*)'/.exec(text) ?? [];
  const counts = whole.split(/[- :]/).map(BigInt);
  const sizes = SECONDS[from] ? Object.values(SECONDS).filter((size) => size <= SECONDS[from]!) : [12n, 1n];
  const total = counts.reduce((sum, count, i) => sum + count * sizes[from === "month" ? 1 : i]!, 0n);
  if (!SECONDS[from]) return `${sign}${total / 12n}-${total % 12n}`;
  const clock = [(total / 3600n) % 24n, (total / 60n) % 60n, total % 60n].map(padToTwoDigits).join(":");
  return `${sign}${total / 86_400n} ${clock}.${fraction.padEnd(9, "0")}`;
}

function printValue(value: any, type: DataType, nested: boolean): string {
  if (value === null) return nested ? "null" : "NULL";
  switch (type.kind) {
    case "interval":
      return printInterval(value, type);
    case "string":
      return nested ? `"${value}"` : value;
    case "binary":
      return Buffer.from(value.bytes).toString();
    case "float":
    case "double":
      return Object.is(value, -0) ? "-0.0" : String(value);
    case "date":
    case "timestamp":
    case "timestamp_ntz":
      return String(fromDuckDb(value, type));
  }
  const inner = (item: unknown, of: DataType) => printValue(item, of, true);
  if (type.kind === "array") return `[${value.items.map((item: unknown) => inner(item, type.element))}]`;
  if (type.kind === "map") {
    return `{${value.entries.map((entry: any) => `${inner(entry.key, type.key)}:${inner(entry.value, type.value)}`).sort()}}`;
  }
  if (type.kind !== "struct") return String(value).replace(/^(-?)\./, "$10.");
  const members = Object.values(value.entries);
  return `{${type.fields.map((field, i) => `"${field.name}":${inner(members[i], field.type)}`)}}`;
}

export const printRows = (rows: unknown[][], types: DataType[]) =>
  rows.map((row) => types.map((type, i) => printValue(row[i], type, false)).join("\t")).join("\n");

/** The manual allows the last digits of a double to differ. */
const DOUBLE_DIGITS = 13;

function normalizeCell(cell: string, type: DataType) {
  const round = containsKind(type, "double")
    ? (number: number) => number.toPrecision(DOUBLE_DIGITS)
    : containsKind(type, "float") && Math.fround;
  // A lake folds the names of fields to lower case.
  const folded = containsKind(type, "struct") ? cell.replace(/"[^"]*":/g, (name) => name.toLowerCase()) : cell;
  return round ? folded.replace(/\d+(\.\d+)?(e[+-]?\d+)?/gi, (digits) => String(round(Number(digits)))) : folded;
}

/** Lines in the form in which they are compared. Spark's suite trims the end of its output. */
export function normalizeLines(text: string, types: DataType[]) {
  return text.split("\n").map((line) =>
    line
      .split("\t")
      .map((cell, i) => (types[i] ? normalizeCell(cell, types[i]) : cell))
      .join("\t")
      .trimEnd(),
  );
}

/** Names in a schema are any text, so the types are looked for in turn. */
export function hasTypes(schema: string, types: DataType[]) {
  const plain = schema.toLowerCase().replace(/(?<=[:<,])(var)?char\(\d+\)/g, "string");
  const escaped = types.map((type) => formatType(type).replace(/[^\w ]/g, "\\$&"));
  let from = 0;
  return escaped.every((type, i) => {
    const pattern = new RegExp(`:${type}${i === types.length - 1 ? ">$" : ","}`, "gi");
    pattern.lastIndex = from;
    const found = pattern.test(plain);
    from = pattern.lastIndex;
    return found;
  });
}
