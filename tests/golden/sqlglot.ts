/** sqlglot's translation, on the same tables. Whatever is in doubt counts in its favour. */
import { DuckDBTypeId, type DuckDBIntervalValue, type DuckDBType } from "@duckdb/node-api";
import { join } from "node:path";
import { ensurePythonEnvironment } from "../../src/executor/spark/environment";
import { parseType, type DataType } from "../../src/common/data-types";
import { getTempViewName } from "../../src/common/names";
import { quoteDuckName } from "../../src/common/quoting";
import { startScript } from "./python";
import { MissingTableError, type Session } from "./session";
import type { Outcome, Translator } from "./verdicts";

export const ensureSqlglotEnvironment = () =>
  ensurePythonEnvironment(
    { name: "sqlglot", requirementFiles: [join(__dirname, "sqlglot.txt")], label: "sqlglot", downloadMegabytes: 1 },
    console.error,
  );

const NEAREST_SPARK_TYPES: [RegExp, string][] = [
  [/^(BOOLEAN|TINYINT|SMALLINT|INTEGER|BIGINT|FLOAT|DOUBLE|DATE|DECIMAL.*)$/, "$1"],
  [/^(HUGEINT|UBIGINT)$/, "bigint"],
  [/^TIMESTAMP( WITH TIME ZONE)?$/, "timestamp"],
  [/^BLOB$/, "binary"],
  [/.*/, "string"],
];

function toSparkType(type: DuckDBType): DataType {
  if (type.typeId === DuckDBTypeId.LIST) return { kind: "array", element: toSparkType(type.valueType) };
  if (type.typeId === DuckDBTypeId.MAP) {
    return { kind: "map", key: toSparkType(type.keyType), value: toSparkType(type.valueType) };
  }
  if (type.typeId === DuckDBTypeId.STRUCT) {
    return {
      kind: "struct",
      fields: type.entryTypes.map((of, i) => ({ name: type.entryNames[i]!, type: toSparkType(of) })),
    };
  }
  const [pattern, name] = NEAREST_SPARK_TYPES.find(([each]) => each.test(String(type)))!;
  return parseType(String(type).replace(pattern, name));
}

/** DuckDB has one type of interval, so the values choose Spark's, and are spelt as the compiler hands them over. */
function toIntervalColumn(values: (DuckDBIntervalValue | null)[]): [DataType, unknown[]] {
  const months = values.some((value) => value?.months);
  const formatInterval = ({ days, micros }: DuckDBIntervalValue) => {
    const total = BigInt(days) * 86_400_000_000n + micros;
    return `'${total < 0n ? "-" : ""}${String(total < 0n ? -total : total)
      .padStart(7, "0")
      .replace(/\d{6}$/, ".$&")}'`;
  };
  return [
    months ? { kind: "interval", from: "month", to: "month" } : { kind: "interval", from: "second", to: "second" },
    values.map((value) => value && (months ? `'${value.months}'` : formatInterval(value))),
  ];
}

export async function startSqlglot() {
  const { send, close } = startScript<{ sql?: string; error?: string }>(
    await ensureSqlglotEnvironment(),
    "sqlglot_server.py",
  );
  process.on("disconnect", close);

  return (session: Session): Translator => {
    const { connection } = session;
    const viewSources = new Map<string, unknown>();

    /** sqlglot gets each query as it is written, so tables need their own names. */
    async function createNamedViews() {
      for (const [name, source] of [...session.catalog, ...session.inlined]) {
        if (viewSources.get(name) === source) continue;
        viewSources.set(name, source);
        const [database, table] = name.split(".").map(quoteDuckName);
        const rows =
          typeof source === "string" ? (await send(source)).sql : `from ${quoteDuckName(getTempViewName(name))}`;
        const views = [`${database}.${table}`, table].map((view) => `create or replace view ${view} as ${rows}`);
        await connection.run(`create schema if not exists ${database}; ${views.join("\n;")}`).catch(() => undefined);
      }
    }

    return async (original): Promise<Outcome> => {
      try {
        await session.resolve(original);
        await createNamedViews();
        const { sql, error = "" } = await send(original);
        if (sql === undefined) return { kind: "unsupported", message: error };
        const reader = await connection.runAndReadAll(sql);
        const rows = reader.getRows();
        const columns = reader.columnTypes().map((type, i): [DataType, unknown[]] => {
          const values = rows.map((row) => row[i]);
          return type.typeId === DuckDBTypeId.INTERVAL ? toIntervalColumn(values as any) : [toSparkType(type), values];
        });
        const cells = rows.map((_, row) => columns.map(([, values]) => values[row]));
        return { kind: "rows", types: columns.map(([type]) => type), rows: cells };
      } catch (error) {
        // It has no preview, so any error will do where Spark fails.
        return {
          kind: error instanceof MissingTableError ? "unsupported" : "analysis error",
          message: (error as Error).message,
        };
      }
    };
  };
}
