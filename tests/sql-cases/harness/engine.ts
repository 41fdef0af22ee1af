import { formatType, type Field } from "../../../src/common/data-types";
import { buildQuery, isPerRow, type Case } from "./cases";

export type QueryResult = { columns: Field[]; rows: unknown[][] } | Failure;

export interface Failure {
  error: string;
  /** The compiler rejected the query, so it never ran. */
  refused?: boolean;
}

/**
 * An expression has one type, and a value or a Failure for each row. A query has a list of columns and a list of rows.
 */
export type CaseResult = { type: string; values: unknown[] } | Failure;

export interface Engine {
  run(sql: string): Promise<QueryResult>;
  /** The engine has `try_eval(x)`, which is null where `x` raises, so one query finds all failing rows. */
  hasTryEval?: boolean;
  close(): void;
}

const BATCH_SIZE = 24;

export const isFailure = (value: unknown): value is Failure =>
  typeof value === "object" && value !== null && "error" in value;

export const getFailingRowIds = (result?: CaseResult) =>
  !result || isFailure(result) ? [] : result.values.flatMap((value, i) => (isFailure(value) ? [i + 1] : []));

/**
 * Returns results in the order of `cases`. Expressions share queries, since the cost is per query.
 * Each row that fails in `expected` is evaluated in a query of its own, so that the other rows are still compared.
 */
export async function evaluateCases(engine: Engine, cases: Case[], expected: (CaseResult | undefined)[] = []) {
  const failingRowIds = new Map(cases.map((each, i) => [each, getFailingRowIds(expected[i])]));
  const groups = Map.groupBy(cases, (each) =>
    each.kind === "query" || ["raises", "fails"].includes(each.expectation)
      ? each
      : `${each.kind} ${each.from} ${failingRowIds.get(each)}`,
  );
  const results = new Map<Case, CaseResult>();
  for (const group of groups.values()) {
    const rowIds = failingRowIds.get(group[0]!)!;
    const rowFilter = rowIds.length > 0 ? `row_id not in (${rowIds})` : undefined;
    while (group.length > 0) {
      const batch = group.splice(0, BATCH_SIZE);
      const batchResults = await evaluateBatch(engine, batch, rowFilter);
      for (const [i, each] of batch.entries()) results.set(each, await addRows(engine, each, batchResults[i]!, rowIds));
    }
  }
  return cases.map((each) => results.get(each)!);
}

/** Evaluates each of the ascending `rowIds` alone, and inserts its value or Failure into `result`. */
async function addRows(engine: Engine, testCase: Case, result: CaseResult, rowIds: number[]) {
  if (isFailure(result)) return result;
  for (const rowId of rowIds) {
    const [row] = await evaluateBatch(engine, [testCase], `row_id = ${rowId}`);
    result.values.splice(rowId - 1, 0, isFailure(row) ? row : row!.values[0]);
  }
  return result;
}

/** Bisects a batch that fails, to find the cases that cause it. */
async function evaluateBatch(engine: Engine, batch: Case[], rowFilter?: string): Promise<CaseResult[]> {
  const usesTryEval = engine.hasTryEval && isPerRow(batch[0]!);
  const wrap = (each: Case) => ({ ...each, sql: `try_eval(named_struct('value', ${each.sql}))` });
  const result = await engine.run(buildQuery(usesTryEval ? batch.map(wrap) : batch, rowFilter));
  if (!isFailure(result)) {
    return batch.map((each, i) => extractResult(usesTryEval ? unwrapColumn(result, i + 1) : result, each, i + 1));
  }
  if (batch.length === 1) return [result];
  const middle = batch.length >> 1;
  return [
    ...(await evaluateBatch(engine, batch.slice(0, middle), rowFilter)),
    ...(await evaluateBatch(engine, batch.slice(middle), rowFilter)),
  ];
}

type Rows = Exclude<QueryResult, Failure>;

/** Replaces the struct that `try_eval` returned in column `index` by its field, or by a Failure where it is null. */
function unwrapColumn({ columns, rows }: Rows, index: number): Rows {
  const { fields } = columns[index]!.type as { fields: Field[] };
  const unwrap = (struct: unknown) => (Array.isArray(struct) ? struct[0] : { error: "raised" });
  return { columns: columns.with(index, fields[0]!), rows: rows.map((row) => row.with(index, unwrap(row[index]))) };
}

function extractResult({ columns, rows }: Rows, { kind, expectation }: Case, columnIndex: number): CaseResult {
  if (kind !== "query") {
    const sorted = rows.toSorted((a, b) => Number(a[0]) - Number(b[0]));
    return {
      type: formatType(columns[columnIndex]!.type).toLowerCase(),
      values: sorted.map((row) => row[columnIndex]),
    };
  }
  const type = columns.map(({ name, type }) => `${/^[a-z_]\w*$/.test(name) ? name : "?"} ${formatType(type)}`);
  const compareJson = (a: unknown, b: unknown) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1);
  return { type: type.join(", ").toLowerCase(), values: expectation === "ordered" ? rows : rows.toSorted(compareJson) };
}
