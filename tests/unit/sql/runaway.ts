// Runs each query given, and prints how it ended and the most memory that they added to the process.
import { openDatabase } from "../../../src/duckdb/connection";
import { toLakeError } from "../../../src/duckdb/errors";
import { toDuckDb } from "../../../src/sql";
import { createTempDirectory } from "../../support/files";

async function main(queries: string[]) {
  const connection = await (await openDatabase(createTempDirectory())).connect();
  const before = process.memoryUsage.rss() / 2 ** 20;
  const endings = [];
  for (const query of queries) {
    const { sql } = toDuckDb(query, new Map(), { runDate: "2024-01-01" });
    endings.push(
      await connection.runAndReadAll(sql).then(
        (reader) => String(reader.getRows()),
        (error) => toLakeError(error)!.message,
      ),
    );
  }
  console.log(JSON.stringify({ endings, megabytes: process.resourceUsage().maxRSS / 1024 - before }));
}

void main(process.argv.slice(2));
