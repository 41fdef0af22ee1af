import { spawn } from "node:child_process";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { ensureSparkEnvironment } from "../../../src/executor/spark/environment";
import { parseType, type DataType, type Field } from "../../../src/common/data-types";
import { quoteSparkName } from "../../../src/common/quoting";
import { createTempDirectory } from "../../support/files";
import type { Table } from "./cases";
import type { Engine, QueryResult } from "./engine";
import { fromSpark, literal } from "./values";

/** Real Spark, in one JVM, with the case tables as views. */
export async function startSpark(tables: Table[]) {
  const python = await ensureSparkEnvironment("test", console.error);
  const child = spawn(python, [join(__dirname, "spark_server.py")], {
    cwd: createTempDirectory(),
    env: { ...process.env, PATH: `${dirname(python)}:${process.env.PATH}`, SPARK_LOCAL_IP: "127.0.0.1" },
    stdio: ["pipe", "pipe", "inherit"],
  });
  return connectSpark(child.stdin, child.stdout, tables);
}

export async function connectSpark(requests: Writable, output: Readable, tables: Table[]): Promise<Engine> {
  const responses = createInterface({ input: output })[Symbol.asyncIterator]();
  const run = async (sql: string) => {
    requests.write(`${JSON.stringify(sql)}\n`);
    const { value, done } = await responses.next();
    if (done) throw new Error("The Spark process exited without a response.");
    return parseResponse(JSON.parse(value));
  };
  for (const table of tables) {
    const result = await run(buildCreateView(table));
    if ("error" in result) throw new Error(`Case table ${table.name}: ${result.error}`);
  }
  return { run, hasTryEval: true, close: () => requests.end() };
}

/** A last row of nulls, filtered out again, makes every column nullable, as a column read from a file is. */
function buildCreateView({ name, columns, rows }: Table) {
  const tuple = (row: unknown[]) => `(${columns.map(({ type }, i) => literal("spark", row[i] ?? null, type))})`;
  const values = `values ${[...rows, []].map(tuple)} as t(${columns.map((column) => quoteSparkName(column.name))})`;
  return `create or replace global temporary view ${name} as select * from ${values} where row_id > 0`;
}

function parseResponse(response: any): QueryResult {
  if (response.error) return response;
  const columns: Field[] = response.columns.map(({ name, type }: any) => ({
    name: name.toLowerCase(),
    type: parseSparkType(type),
  }));
  return {
    columns,
    rows: response.rows.map((row: unknown[]) => columns.map(({ type }, i) => fromSpark(row[i], type))),
  };
}

/** A struct field lists its collations in its metadata, by their `path` in the field, as in `icu.UNICODE`. */
function parseSparkType(json: any, path = "", collations: Record<string, string> = {}): DataType {
  const parseMember = (member: any, name: string) => parseSparkType(member, `${path}.${name}`, collations);
  const collation = collations[path]?.split(".")[1] ?? /^string collate (\w+)$/.exec(json)?.[1];
  if (collation) return { kind: "string", collation };
  if (json === "void" || json === "timestamp_ntz") return { kind: json };
  if (typeof json === "string") {
    const [kind, from, , to = from] = json.split(" ");
    return kind === "interval" ? ({ kind, from, to } as DataType) : parseType(json);
  }
  if (json.type === "array") return { kind: "array", element: parseMember(json.elementType, "element") };
  if (json.type === "map")
    return { kind: "map", key: parseMember(json.keyType, "key"), value: parseMember(json.valueType, "value") };
  const fields = json.fields.map(({ name, type, metadata }: any) => ({
    name: name.toLowerCase(),
    type: parseSparkType(type, name, metadata.__COLLATIONS),
  }));
  return { kind: "struct", fields };
}
