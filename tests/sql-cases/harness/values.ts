import { formatType, type DataType } from "../../../src/common/data-types";
import { quoteDuckName, quoteDuckString, toDuckType, quoteSparkString } from "../../../src/common/quoting";

/** A value of a case table as a literal of either engine. It is written without the translator under test. */
export function literal(engine: "spark" | "duckdb", value: any, type: DataType): string {
  const spark = engine === "spark";
  const list = (items: unknown[], of: DataType) => items.map((item) => literal(engine, item, of)).join(", ");
  const untyped = () => {
    if (value === null) return "null";
    if (type.kind === "array") return spark ? `array(${list(value, type.element)})` : `[${list(value, type.element)}]`;
    if (type.kind === "map") {
      const [keys, values] = [list(Object.keys(value), type.key), list(Object.values(value), type.value)];
      return spark ? `map_from_arrays(array(${keys}), array(${values}))` : `map([${keys}], [${values}])`;
    }
    if (type.kind === "struct") {
      const label = (name: string) => (spark ? "" : `${quoteDuckName(name)} := `);
      const fields = type.fields.map(({ name, type }) => label(name) + literal(engine, value[name] ?? null, type));
      return `${spark ? "struct" : "struct_pack"}(${fields.join(", ")})`;
    }
    if (spark) return quoteSparkString(String(value));
    const text = quoteDuckString(String(value)).replaceAll("\0", "' || chr(0) || '");
    return type.kind === "binary" ? `encode(${text})` : text;
  };
  return `cast(${untyped()} as ${spark ? formatType(type) : toDuckType(type)})`;
}

/** Converts a value of Spark's JSON output, with numbers as strings, to the canonical form used for comparison. */
export function fromSpark(value: any, type: DataType): unknown {
  if (value === null) return null;
  if (type.kind === "array") return value.map((item: unknown) => fromSpark(item, type.element));
  if (type.kind === "struct") return type.fields.map((field, i) => fromSpark(value[i][1], field.type));
  if (type.kind === "map") return value.map(([key, item]: unknown[]) => [key, fromSpark(item, type.value)]);
  if (type.kind === "binary") return Buffer.from(value, "base64").toString("hex");
  return typeof value === "string" ? parseScalar(value, type) : value;
}

/** Converts a value of DuckDB's driver to the canonical form. */
export function fromDuckDb(value: any, type: DataType): unknown {
  if (value === null) return null;
  switch (type.kind) {
    case "array":
      return value.items.map((item: unknown) => fromDuckDb(item, type.element));
    case "struct": {
      const entries = new Map(Object.entries(value.entries).map(([name, item]) => [name.toLowerCase(), item]));
      return type.fields.map(({ name, type }) => fromDuckDb(entries.get(name.toLowerCase()), type));
    }
    case "map":
      return value.entries.map((entry: any) => [String(entry.key), fromDuckDb(entry.value, type.value)]);
    case "binary":
      return Buffer.from(value.bytes).toString("hex");
    case "date":
      return formatMicros(BigInt(value.days) * 86_400_000_000n).split(" ")[0];
    case "timestamp":
    case "timestamp_ntz":
      return parseScalar(formatMicros(value.micros), type);
    case "boolean":
      return value;
    default:
      return parseScalar(Object.is(value, -0) ? "-0" : String(value), type);
  }
}

const FOUR_CENTURIES = 146_097n * 86_400_000_000n;

/** The calendar repeats every 400 years, which brings any timestamp within the range of a Date. */
function formatMicros(micros: bigint) {
  const cycles = micros / FOUR_CENTURIES;
  const fraction = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const time = new Date(Number((micros - cycles * FOUR_CENTURIES - fraction) / 1000n));
  const year = time.getUTCFullYear() + 400 * Number(cycles);
  const digits = (year < 0 ? "-" : year > 9999 ? "+" : "") + String(Math.abs(year)).padStart(4, "0");
  return `${digits}${time.toISOString().slice(4, 19).replace("T", " ")}.${String(fraction).padStart(6, "0")}`;
}

function parseScalar(text: string, type: DataType) {
  switch (type.kind) {
    case "string":
    case "date":
    case "interval":
      return text;
    case "timestamp":
    case "timestamp_ntz":
      return text.replace(/\.?0*$/, "");
    case "decimal":
      return expandExponent(text);
    case "float":
      return normalizeFloat(Number(Math.fround(Number(text)).toPrecision(9)));
    case "double":
      return normalizeFloat(Number(text));
    default:
      return Number.isSafeInteger(Number(text)) ? Number(text) : text;
  }
}

const normalizeFloat = (value: number) =>
  Object.is(value, -0) ? "-0" : Number.isFinite(value) ? value : String(value);

/** Java writes a small decimal with an exponent. */
function expandExponent(text: string) {
  const [, sign, digits, exponent] = /^(-?)([\d.]+)E-(\d+)$/.exec(text) ?? [];
  return digits ? `${sign}0.${"0".repeat(Number(exponent) - 1)}${digits.replace(".", "")}` : text;
}
