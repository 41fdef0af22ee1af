// Holds the compiler to Spark's golden files. docs/sql-fidelity.md has the method.
import { Command } from "commander";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import { getCachePath, getPackagePath } from "../../src/common/directories";
import { WorkerProcess } from "./worker-process";
import { ensureSqlglotEnvironment } from "./sqlglot";
import { readOverrides, fetchSuite, listFiles, readStatements, findExclusionReason } from "./suite";
import { groupJudgements, formatExclusionTable, countSameByGroup, formatVerdictTable } from "./report";
import type { Judgement } from "./verdicts";

const command = new Command("golden")
  .argument("[files...]", "the starts of the files' names, such as cast or subquery/; all by default")
  .option("--again <verdicts>", "judge only the queries that last had one of these verdicts, such as wrong,refused")
  .option("--last", "judge nothing, and show the last verdicts")
  .option("--show <verdicts>", "list the queries with these verdicts", "wrong")
  .option("--full", "judge sqlglot too, then rewrite the ratchet and the manual's tables")
  .parse();
const options = command.opts<{ again?: string; last?: boolean; show: string; full?: boolean }>();

const RATCHET_PATH = join(__dirname, "ratchet.json");
const PAGE_PATH = getPackagePath("docs", "sql-fidelity.md");
const HAS_HINT = /column \d+; |^its table: /;
const CHECKOUT_ID = createHash("sha256").update(__dirname).digest("hex").slice(0, 12);

async function judgeFiles(files: string[], translator: "compiler" | "sqlglot") {
  const cachePath = getCachePath("golden", `${CHECKOUT_ID}-${translator}.json`);
  const verdicts = new Map<string, Judgement>(existsSync(cachePath) ? JSON.parse(readFileSync(cachePath, "utf8")) : []);
  const shouldJudge = (id: string) =>
    !options.last && (options.again?.includes(verdicts.get(id)?.verdict ?? "") ?? true);
  const overrides = readOverrides();
  const judge = new WorkerProcess(translator);
  const judged: (Judgement & { sql: string })[] = [];
  for (const file of files) {
    const queries = readStatements(file).filter(({ exclusionReason }) => !exclusionReason);
    const ids = queries.map(({ id }) => id).filter(shouldJudge);
    const isAnswered = (id: string) => !("error" in (overrides.get(id) ?? queries.find((q) => q.id === id)!.expected));
    for (const each of ids.length > 0 ? await judge.judge({ file, ids }, isAnswered) : []) verdicts.set(each.id, each);
    judged.push(...queries.flatMap(({ id, sql }) => (verdicts.has(id) ? [{ ...verdicts.get(id)!, sql }] : [])));
    if (ids.length > 0) writeFileSync(cachePath, JSON.stringify([...verdicts]));
  }
  judge.close();
  return judged;
}

const formatFile = async (text: string, filepath: string) =>
  format(text, { ...(await resolveConfig(filepath)), filepath });

async function publishResults(files: string[], results: Judgement[]) {
  await ensureSqlglotEnvironment();
  const sqlglotResults = await judgeFiles(files, "sqlglot");
  const tables = [
    formatVerdictTable({ ...groupJudgements(results), "sqlglot, all": sqlglotResults }),
    formatExclusionTable(),
  ].join("\n\n");
  const page = readFileSync(PAGE_PATH, "utf8").replace(
    /(?<=<!-- verdicts -->).*(?=<!-- \/verdicts -->)/s,
    () => `\n\n${tables}\n\n`,
  );
  writeFileSync(PAGE_PATH, await formatFile(page, PAGE_PATH));
  writeFileSync(RATCHET_PATH, await formatFile(JSON.stringify(countSameByGroup(results)), RATCHET_PATH));
}

function findRegressions(results: Judgement[]) {
  const minCounts: Record<string, number> = JSON.parse(readFileSync(RATCHET_PATH, "utf8"));
  return Object.entries(countSameByGroup(results)).flatMap(([group, count]) =>
    count >= minCounts[group]!
      ? []
      : [`In ${group}, ${count} queries give Spark's rows, down from ${minCounts[group]}.`],
  );
}

async function main() {
  fetchSuite();
  const isWholeSuite = command.args.length === 0;
  const files = listFiles().filter(
    (file) => !findExclusionReason(file) && (isWholeSuite || command.args.some((start) => file.startsWith(start))),
  );
  if (files.length === 0) command.error(`No golden file starts with ${command.args.join(" or ")}.`);
  if (options.full && !isWholeSuite) command.error("--full takes no files.");
  const results = await judgeFiles(files, "compiler");
  for (const { id, verdict, answered: isAnswered, detail = "", sql } of results.filter((each) =>
    options.show.includes(each.verdict),
  )) {
    console.log(`${id} ${verdict}${isAnswered ? "" : " (Spark fails)"}: ${detail.split("\n")[0]}`);
    console.log(`    ${sql.replace(/\s+/g, " ")}`);
  }
  console.log(await formatFile(formatVerdictTable(groupJudgements(results)), PAGE_PATH));
  const failures = isWholeSuite ? findRegressions(results) : [];
  if (results.some(({ verdict }) => verdict === "wrong")) failures.push("Some verdicts are wrong.");
  for (const { id, verdict, detail = "" } of results) {
    if (verdict === "refused" && !HAS_HINT.test(detail)) failures.push(`${id} has no hint: ${detail}`);
  }
  if (options.full) await publishResults(files, results);
  if (failures.length > 0) command.error(failures.join("\n"));
}

void main();
