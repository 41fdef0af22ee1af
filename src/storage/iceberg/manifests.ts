/** Iceberg's manifests, which list files, and its manifest lists. They are unrelated to a commit's manifest.json. */
import { readAvro, writeAvro, type AvroField } from "./avro";
import { getFields, MANIFEST_LIST, buildManifestSchema, STATISTICS_IDS, getValueType } from "./avro-schemas";
import {
  Content,
  Status,
  type AvroValue,
  type IcebergSnapshot,
  type ManifestListEntry,
  type ManifestEntry,
  type PartitionSpec,
  type PartitionSummary,
  type Schema,
} from "./spec";
import { encodeBound, compareValues } from "./values";

export interface ManifestBody {
  /** The Avro fields of the partition values. A rewrite preserves them, so it supports any transform. */
  partitionFields: AvroField[];
  entries: ManifestEntry[];
}

type AvroRecord = Record<string, unknown>;

/** The fields that a table created with format version 1 may lack. */
const VERSION_1_DEFAULTS = { content: 0, sequence_number: 0n, min_sequence_number: 0n };

export function decodeManifestList(bytes: Buffer): ManifestListEntry[] {
  const { schema, records } = readAvro<AvroRecord>(bytes);
  // Writers use different names for the count fields.
  const names = new Map(getFields(MANIFEST_LIST).map((field) => [field["field-id"], field.name]));
  return records.map((record) => {
    const values = getFields(schema).map((field) => [names.get(field["field-id"]) ?? field.name, record[field.name]]);
    return { ...VERSION_1_DEFAULTS, ...Object.fromEntries(values) } as ManifestListEntry;
  });
}

export function encodeManifestList(manifests: readonly ManifestListEntry[], snapshot: IcebergSnapshot): Buffer {
  return writeAvro(MANIFEST_LIST, manifests, {
    "format-version": "2",
    "snapshot-id": String(snapshot["snapshot-id"]),
    "parent-snapshot-id": String(snapshot["parent-snapshot-id"] ?? null),
    "sequence-number": String(snapshot["sequence-number"] ?? 0),
  });
}

/** A data file's column statistics are most of a manifest, and only a rewrite needs them. */
export type ManifestDetail = "withoutStatistics" | "full";

/** An entry inherits its missing snapshot id and sequence numbers from `listEntry`. */
export function decodeManifest(bytes: Buffer, listEntry: ManifestListEntry, detail: ManifestDetail): ManifestBody {
  const skipsStatistics = detail === "withoutStatistics" && listEntry.content === Content.data;
  const { schema, records } = readAvro<ManifestEntry>(bytes, skipsStatistics ? STATISTICS_IDS : []);
  const entries = records.map((entry) => ({
    status: entry.status,
    snapshot_id: entry.snapshot_id ?? listEntry.added_snapshot_id,
    sequence_number: entry.sequence_number ?? listEntry.sequence_number,
    file_sequence_number: entry.file_sequence_number ?? listEntry.sequence_number,
    data_file: {
      ...entry.data_file,
      content: entry.data_file.content ?? Content.data,
      partition: Object.values(entry.data_file.partition),
      // PyIceberg writes these as longs.
      equality_ids: entry.data_file.equality_ids?.map(Number),
    },
  }));
  return { partitionFields: getFields(schema, "data_file", "partition"), entries };
}

export function encodeManifest(
  { partitionFields, entries }: ManifestBody,
  { schema, spec, content }: { schema: Schema; spec: PartitionSpec; content: number },
): Buffer {
  const toPartitionRecord = (values: AvroValue[]): AvroRecord =>
    Object.fromEntries(partitionFields.map(({ name }, index) => [name, values[index]]));
  const records = entries.map((entry) => ({
    ...entry,
    data_file: { ...entry.data_file, partition: toPartitionRecord(entry.data_file.partition) },
  }));
  return writeAvro(buildManifestSchema(partitionFields), records, {
    "format-version": "2",
    content: content === Content.data ? "data" : "deletes",
    schema: JSON.stringify(schema),
    "schema-id": String(schema["schema-id"]),
    "partition-spec": JSON.stringify(spec.fields),
    "partition-spec-id": String(spec["spec-id"]),
  });
}

export const isLive = (entry: ManifestEntry): boolean => entry.status !== Status.deleted;

/** Returns the statistics in the manifest list by which readers skip a manifest. */
export function summarizeManifest(
  { partitionFields, entries }: ManifestBody,
  sequenceNumber: bigint,
): Omit<ManifestListEntry, `manifest_${string}` | "partition_spec_id" | "content" | "added_snapshot_id"> {
  const filterByStatus = (status: number): ManifestEntry[] => entries.filter((entry) => entry.status === status);
  const countRows = (status: number): bigint =>
    filterByStatus(status).reduce((sum, { data_file }) => sum + data_file.record_count, 0n);
  const sequenceNumbers = entries.filter(isLive).map((entry) => entry.sequence_number);
  const isOrderable = partitionFields.every((field) =>
    ["string", "int", "long", "boolean"].includes(getValueType(field).type),
  );
  const getPartitionValues = (index: number): AvroValue[] =>
    entries.map(({ data_file }) => data_file.partition[index] ?? null);
  return {
    sequence_number: sequenceNumber,
    min_sequence_number: sequenceNumbers.reduce((min, next) => (next < min ? next : min), sequenceNumber),
    added_files_count: filterByStatus(Status.added).length,
    existing_files_count: filterByStatus(Status.existing).length,
    deleted_files_count: filterByStatus(Status.deleted).length,
    added_rows_count: countRows(Status.added),
    existing_rows_count: countRows(Status.existing),
    deleted_rows_count: countRows(Status.deleted),
    partitions: isOrderable
      ? partitionFields.map((_, index) => summarizePartitionField(getPartitionValues(index)))
      : null,
  };
}

function summarizePartitionField(values: AvroValue[]): PartitionSummary {
  const nonNullValues = values.filter((value) => value !== null).sort(compareValues);
  const [min, max] = [nonNullValues[0], nonNullValues.at(-1)];
  return {
    contains_null: nonNullValues.length < values.length,
    contains_nan: false,
    lower_bound: min === undefined ? null : encodeBound(min),
    upper_bound: max === undefined ? null : encodeBound(max),
  };
}
