/** Reads and writes Spark's results in expected/: one line per case, `[title, input digest, type, ...values]`. */
import { hash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatType } from "../../../src/common/data-types";
import { CASES_DIRECTORY, formatTitle, type Case, type Family, type Table } from "./cases";
import { findMismatch } from "./comparison";
import { evaluateCases, isFailure, type CaseResult, type Engine } from "./engine";

const getPath = (family: Family) => join(CASES_DIRECTORY, "expected", `${family.name}.jsonl`);

/** Hashes what a result depends on besides the title, so that an edit of a table invalidates its cases. */
function hashInputs({ kind, from, sql, expectation }: Case, tables: Table[]) {
  const names = new Set([from, ...(sql.toLowerCase().match(/(?<=\bcases`?\.`?)\w+/g) ?? [])]);
  const inputs = tables
    .filter(({ name }) => names.has(name))
    .map(({ columns, rows }) => [columns.map(({ name, type }) => [name, formatType(type)]), rows]);
  return hash("sha256", JSON.stringify([kind, expectation === "ordered", inputs])).slice(0, 4);
}

/** A case that fails as a whole has no type and no values. */
export function formatResults({ cases }: Family, tables: Table[], results: CaseResult[]) {
  const lines = results.map((result, i) => {
    const key = [formatTitle(cases[i]!), hashInputs(cases[i]!, tables)];
    return JSON.stringify(isFailure(result) ? key : [...key, result.type, ...result.values]);
  });
  return `${lines.join("\n")}\n`;
}

export const readRecordedText = (family: Family) =>
  existsSync(getPath(family)) ? readFileSync(getPath(family), "utf8") : "";

/** Returns undefined for each case that is new or whose inputs changed. */
export function readRecordedResults(family: Family, tables: Table[]) {
  const lines = readRecordedText(family).split("\n").filter(Boolean);
  const recorded = new Map(
    lines.map((line) => JSON.parse(line)).map(([title, digest, ...result]) => [`${digest} ${title}`, result]),
  );
  return family.cases.map((each): CaseResult | undefined => {
    const result = recorded.get(`${hashInputs(each, tables)} ${formatTitle(each)}`);
    if (!result) return undefined;
    const [type, ...values] = result;
    return type ? { type, values } : { error: "(as recorded)" };
  });
}

async function getJavaVersion(spark: Engine) {
  const result = await spark.run("select reflect('java.lang.System', 'getProperty', 'java.specification.version')");
  if (isFailure(result)) throw new Error(result.error);
  return String(result.rows[0]![0]);
}

/** Returns true if `result` differs from `recorded` only in values that the case does not compare exactly. */
function isEquivalent(testCase: Case, recorded: CaseResult, result: CaseResult) {
  if (testCase.expectation === "close") return !findMismatch(testCase, recorded, result);
  return testCase.expectation === "raises" && !isFailure(recorded) && !isFailure(result);
}

/**
 * Evaluates the cases with no current recording on Spark, or all cases if `all` is true. A recorded result is kept
 * where only the Java version or the CPU could change it.
 */
export async function refreshResults(spark: Engine, family: Family, tables: Table[], all: boolean) {
  const recorded = readRecordedResults(family, tables);
  const isJava17 = (await getJavaVersion(spark)) === "17";
  const dueCases = family.cases.filter(
    ({ expectation }, i) => (all || !recorded[i]) && (isJava17 || expectation !== "java17"),
  );
  const evaluated = await evaluateCases(spark, dueCases);
  const results = family.cases.map((each, i) => {
    const result = evaluated[dueCases.indexOf(each)] ?? recorded[i];
    if (!result) throw new Error(`Set JAVA_HOME to Java 17 to record ${formatTitle(each)}.`);
    return recorded[i] && isEquivalent(each, recorded[i], result) ? recorded[i] : result;
  });
  return { results, evaluatedCount: dueCases.length };
}

/** Writes the results of `refreshResults`, and returns how many cases Spark evaluated. */
export async function recordResults(spark: Engine, family: Family, tables: Table[], all: boolean) {
  const { results, evaluatedCount } = await refreshResults(spark, family, tables, all);
  writeFileSync(getPath(family), formatResults(family, tables, results));
  return evaluatedCount;
}
