import type { DuckDBConnection } from "@duckdb/node-api";
import { openDatabase, withConnection } from "../../../src/duckdb/connection";
import { quoteDuckName, quoteDuckString } from "../../../src/common/quoting";
import type { Contender } from "./measure";
import { getWorkspacePath } from "./workspace";

/** Fails unless each contender's tables hold the same rows as the first one's. */
export async function assertSameRows([reference, ...others]: Contender[], tables: string[]): Promise<void> {
  await withDuckDb(async (connection) => {
    for (const { name, output } of others) {
      if (!output || !reference?.output) throw new Error(`${name} and its reference must say where their rows are.`);
      for (const table of tables) {
        const differing = await countDiffering(connection, reference.output(table), output(table));
        if (differing > 0) throw new Error(`${table}: ${name} and ${reference.name} differ in ${differing} rows.`);
      }
    }
  });
}

export async function withDuckDb<T>(work: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
  const database = await openDatabase(getWorkspacePath("spill"));
  return withConnection(database, work).finally(() => database.closeSync());
}

async function countDiffering(connection: DuckDBConnection, ...files: [string, string]): Promise<number> {
  const scans = files.map((glob) => `read_parquet(${quoteDuckString(glob)})`);
  const columns = (await connection.runAndReadAll(`DESCRIBE FROM ${scans[0]}`)).getRows().map(([name, type]) => {
    // The baselines give each link 1/n as a double; ours are decimals that add up to exactly 1.
    return name === "weight" ? "round(weight::DOUBLE, 9)" : `CAST(${quoteDuckName(String(name))} AS ${String(type)})`;
  });
  const [ours, theirs] = scans.map((scan) => `SELECT ${columns.join(", ")} FROM ${scan}`);
  const differing = `SELECT count(*) FROM ((${ours} EXCEPT ALL ${theirs}) UNION ALL (${theirs} EXCEPT ALL ${ours}))`;
  return Number((await connection.runAndReadAll(differing)).value(0, 0));
}
