/** The sampling and conversion queries of a batch. Their results are cached. */
import { statSync } from "node:fs";
import { quoteDuckString } from "../common/quoting";
import { type Batch, type Cursor, withRepair } from "./batch";
import { commitFile, getEntryPath, isIntact } from "./cache";
import {
  buildColumnConversions,
  buildProbes,
  type Probe,
  selectAnyValue,
  selectNonconformingValue,
  type Selector,
  TYPE_MISMATCH_MESSAGE,
} from "./conversion-sql";
import { hashFile } from "./files/bytes";
import { type Fields, getLeafFields, type LeafField } from "./schema/leaf-fields";
import { QueryError, type Session } from "./session";

const SAMPLE_ROWS = 1000;
const SAMPLE_VALUES = 50_000;
const NONCONFORMING_SAMPLE_SIZE = 8;

/** A row group is buffered in memory, so a wide table gets fewer rows per group. */
const ROW_GROUP_ROWS = 122_880;
const ROW_GROUP_VALUES = 2_500_000;

/** DuckDB's default limit is far larger, which costs a sixth of the time and saves almost no space. */
const DICTIONARY_VALUES = 2048;

/** The distinct values of each leaf field in a batch, with their row counts. */
export type SampledValues = { leaf: LeafField; batch: Batch; counts: Map<string, number> }[];

type Sampler = (batch: Batch) => Promise<SampledValues>;

export interface ConvertedBatch {
  file: string;
  hash: string;
  sizeBytes: number;
  /** The row count of each input file, in order. */
  rowCounts: number[];
  /** Whether the files were read without decoding or repair. */
  isDirect: boolean;
  warnings: string[];
}

/** Building a query takes longer than loading its cached result, so batches with one `recordKind` share it. */
function memoizeByRecordKind<T>(fields: Fields, build: (record: Cursor) => T): (batch: Batch) => T {
  const queries = new Map<string, T>();
  return (batch) => queries.getOrInsertComputed(batch.recordKind, () => build(batch.createCursor(fields)));
}

function createProbeRunner(
  session: Session,
  fields: Fields,
  selector: Selector,
  buildQuery: (probes: Probe[]) => { select: string; limit: string },
): Sampler {
  const getQuery = memoizeByRecordKind(fields, (record) => {
    const probes = buildProbes({ kind: "struct", fields }, record, selector);
    return { probes, ...buildQuery(probes) };
  });
  return async (batch) => {
    const { probes, select, limit } = getQuery(batch);
    if (probes.length === 0) return [];
    const results = await session.memoize(batch.files, select, async () => {
      const rows = await withRepair(batch, async () =>
        session.query(`SELECT ${select} FROM ${await batch.buildRelation(fields)} ${limit}`),
      );
      return probes.map((_, index) => countValues(rows.flatMap((row) => row[index] ?? []).map(String)));
    });
    return probes.map(({ leaf }, index) => ({ leaf, batch, counts: results[index] ?? new Map<string, number>() }));
  };
}

function countValues(values: string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

/** Samples the values of a batch's first rows. */
export function createSampler(session: Session, fields: Fields): Sampler {
  return createProbeRunner(session, fields, selectAnyValue, (probes) => ({
    select: probes.map(({ sql }) => sql).join(", "),
    limit: `LIMIT ${Math.ceil(Math.min(SAMPLE_ROWS, SAMPLE_VALUES / probes.length))}`,
  }));
}

/** Finds some of the values, anywhere in a batch, that do not match the current inferred types. */
export function createNonconformingValueFinder(session: Session, fields: Fields): Sampler {
  const selectExtremes = ({ sql }: Probe): string =>
    `list_distinct(list_concat(min(${sql}, ${NONCONFORMING_SAMPLE_SIZE}), max(${sql}, ${NONCONFORMING_SAMPLE_SIZE})))`;
  return createProbeRunner(session, fields, selectNonconformingValue, (probes) => ({
    select: probes.map(selectExtremes).join(", "),
    limit: "",
  }));
}

/**
 * Writes a batch as Parquet with the current inferred types, and validates every value. The converter returns null if a
 * value does not match its type.
 */
export function createConverter(
  session: Session,
  fields: Fields,
): (batch: Batch, constants: string[]) => Promise<ConvertedBatch | null> {
  const getSelectList = memoizeByRecordKind(fields, (record) => buildColumnConversions(fields, record).join(", "));
  const groupRows = Math.min(ROW_GROUP_ROWS, Math.ceil(ROW_GROUP_VALUES / getLeafFields(fields).length / 2048) * 2048);
  const sizes = `ROW_GROUP_SIZE ${groupRows}, DICTIONARY_SIZE_LIMIT ${DICTIONARY_VALUES}`;
  const settings = `FORMAT parquet, COMPRESSION snappy, ${sizes}, USE_TMP_FILE false`;

  const write = async (batch: Batch, select: string): Promise<ConvertedBatch | null> => {
    const tempPath = session.createTempPath();
    try {
      const copied = await session.query(
        `COPY (SELECT ${select} FROM ${await batch.buildRelation(fields)}) TO ${quoteDuckString(tempPath)} (${settings})`,
      );
      const rowCounts = batch.files.length > 1 ? await batch.countRows() : [Number(copied[0]?.[0])];
      const metadata = { hash: hashFile(tempPath), sizeBytes: statSync(tempPath).size, rowCounts };
      // The key includes the file names, so that two parts with equal rows get different paths.
      const file = `${getEntryPath([batch.files.map(({ key }) => key), metadata.hash])}.parquet`;
      commitFile(tempPath, file);
      return { file, ...metadata, isDirect: batch.isDirect(), warnings: batch.warnings };
    } catch (error) {
      if (error instanceof QueryError && error.message.includes(TYPE_MISMATCH_MESSAGE)) return null;
      throw error;
    }
  };
  return (batch, constants) =>
    session.memoize(
      batch.files,
      [getSelectList(batch), constants.join()],
      () => withRepair(batch, () => write(batch, [getSelectList(batch), ...constants].join(", "))),
      (cached) => !cached || isIntact(cached),
    );
}
