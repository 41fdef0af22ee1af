/** The child process that judges files, one request at a time. */
import { openDatabase, withConnection } from "../../src/duckdb/connection";
import { isLakeError } from "../../src/common/errors";
import { analyzeQuery } from "../../src/sql";
import { createTempDirectory } from "../support/files";
import { NONDETERMINISTIC_QUERIES } from "./nondeterministic-queries";
import { MissingTableError, Session } from "./session";
import { startSqlglot } from "./sqlglot";
import { readOverrides, readStatements } from "./suite";
import { judgeQuery, type Judgement, type Translator } from "./verdicts";

export interface Request {
  file: string;
  /** The queries to judge. */
  ids: string[];
}

export type Reply = Judgement | "done";

/** DuckDB's words for SQL that the compiler should never have written. */
const BAD_TRANSLATION = /(Parser|Binder|Catalog|INTERNAL|FATAL|Not implemented) Error/;

const createCompilerTranslator =
  (session: Session): Translator =>
  async (original) => {
    try {
      const resolved = await session.resolve(original);
      const { unsupported } = analyzeQuery(resolved, session.catalog);
      if (unsupported) return { kind: "unsupported", message: unsupported };
      const { sql, columns } = session.translate(resolved);
      const reader = await session.connection.runAndReadAll(sql);
      return { kind: "rows", types: columns.map(({ type }) => type), rows: reader.getRows() };
    } catch (error) {
      const { message } = error as Error;
      if (error instanceof MissingTableError) return { kind: error.refused ? "unsupported" : "crash", message };
      if (isLakeError(error)) return { kind: "analysis error", message };
      return { kind: /^[\w ]+ Error: /.test(message) && !BAD_TRANSLATION.test(message) ? "failure" : "crash", message };
    }
  };

const translatorFactory = process.argv[2] === "sqlglot" ? startSqlglot() : Promise.resolve(createCompilerTranslator);
const overrides = readOverrides();
const sendReply = (message: Reply) => new Promise((sent) => process.send!(message, sent));

async function judgeFile({ file, ids }: Request) {
  const database = await openDatabase(createTempDirectory());
  await withConnection(database, async (connection) => {
    // Rows then keep their order, as they do in Spark's small tests.
    await connection.run("set threads = 1");
    const session = new Session(connection);
    const translator = (await translatorFactory)(session);
    for (const { id, sql, expected, isQuery } of readStatements(file)) {
      if (!isQuery && !("error" in expected)) await session.replay(sql);
      if (!ids.includes(id)) continue;
      const judged = await judgeQuery(
        sql,
        overrides.get(id) ?? expected,
        translator,
        NONDETERMINISTIC_QUERIES[id]?.comparison,
      );
      await sendReply({ id, ...judged });
    }
  });
  database.closeSync();
  await sendReply("done");
}

process.on("message", (request: Request) => void judgeFile(request));
