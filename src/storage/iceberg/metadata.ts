/** The table's metadata file, and the paths in it. */
import { randomUUID } from "node:crypto";
import { gunzipSync } from "node:zlib";
import { LakeError } from "../../common/errors";
import type { Metadata, PartitionSpec, Schema } from "./spec";

const GZIP_MAGIC = 0x1f;
const FIRST_PARTITION_ID = 1000;

export const PREVIOUS_VERSIONS_PROPERTY = "write.metadata.previous-versions-max";
export const DEFAULT_PREVIOUS_VERSIONS = 100;
export const UNSORTED = { "order-id": 0, fields: [] };

/** Other writers omit these fields when they are empty. */
const EMPTY_COLLECTIONS = {
  properties: {},
  refs: {},
  snapshots: [],
  statistics: [],
  "partition-statistics": [],
  "snapshot-log": [],
  "metadata-log": [],
};

export function createMetadata(location: string): Metadata {
  return {
    "format-version": 2,
    "table-uuid": randomUUID(),
    location,
    "last-sequence-number": 0,
    "last-updated-ms": 0,
    "last-column-id": 0,
    "current-schema-id": 0,
    schemas: [],
    "default-spec-id": 0,
    "partition-specs": [],
    "last-partition-id": FIRST_PARTITION_ID - 1,
    "default-sort-order-id": UNSORTED["order-id"],
    "sort-orders": [UNSORTED],
    ...EMPTY_COLLECTIONS,
    properties: {
      "write.parquet.compression-codec": "snappy",
      "write.metadata.delete-after-commit.enabled": "true",
      [PREVIOUS_VERSIONS_PROPERTY]: String(DEFAULT_PREVIOUS_VERSIONS),
    },
  };
}

/** Snapshot ids use all 64 bits, so they and other long integers are parsed from their source text as bigint. */
export function decodeMetadata(bytes: Buffer): Metadata {
  const text = (bytes[0] === GZIP_MAGIC ? gunzipSync(bytes) : bytes).toString();
  const metadata = JSON.parse(text, (name, value: unknown, { source = "" }: { source?: string } = {}) =>
    typeof value === "number" && (name.endsWith("snapshot-id") || /^-?\d{16,}$/.test(source)) ? BigInt(source) : value,
  ) as Metadata | null;
  const version = metadata?.["format-version"];
  if (version === 2) return { ...EMPTY_COLLECTIONS, ...(metadata as Metadata) };
  if (typeof version !== "number") throw new Error("the file is not Iceberg metadata");
  throw new LakeError({
    code: "unsupported-format",
    message: `it has Iceberg format version ${version}, and only version 2 is supported.`,
    hint: version < 2 ? "Set the table's property format-version to 2." : "Copy its rows to a table of version 2.",
  });
}

export function encodeMetadata(metadata: Metadata): Buffer {
  return Buffer.from(
    JSON.stringify(metadata, (_, value: unknown) => (typeof value === "bigint" ? JSON.rawJSON(String(value)) : value)),
  );
}

/** Whether a JSON, zlib or Avro decoder rejected its input. avsc and the decoders here throw an Error with no code. */
export function isDecodingError(error: unknown): error is Error {
  const { name, code } = error as NodeJS.ErrnoException;
  if (code !== undefined) return /^(Z_DATA_ERROR|Z_BUF_ERROR|ZSTD_error_(?!memory))/.test(code);
  return name === "SyntaxError" || name === "Error";
}

export function getSchema(metadata: Metadata, id = metadata["current-schema-id"]): Schema {
  return metadata.schemas.find((schema) => schema["schema-id"] === id) ?? throwMissing(metadata, `schema ${id}`);
}

export function getPartitionSpec(metadata: Metadata, id = metadata["default-spec-id"]): PartitionSpec {
  const spec = metadata["partition-specs"].find((candidate) => candidate["spec-id"] === id);
  return spec ?? throwMissing(metadata, `partition spec ${id}`);
}

function throwMissing({ location }: Metadata, item: string): never {
  const message = `The metadata of ${location} lacks ${item}.`;
  throw new LakeError({ code: "corrupt-table", message, hint: "Restore it from a backup." });
}

/** Whether `schema` has every column that `spec` partitions by. */
export const hasSourceColumns = (schema: Schema, spec: PartitionSpec): boolean =>
  spec.fields.every((field) => schema.fields.some(({ id }) => id === field["source-id"]));

/** Returns each partition field as a column name, or as a transform such as `day(created_at)`. */
export function getPartitionNames(metadata: Metadata, { fields }: PartitionSpec): string[] {
  const columns = [getSchema(metadata), ...metadata.schemas].flatMap((schema) => schema.fields);
  return fields.map(({ name, transform, "source-id": sourceId }) => {
    const column = (columns.find(({ id }) => id === sourceId)?.name ?? name).toLowerCase();
    return transform === "identity" ? column : `${transform}(${column})`;
  });
}

/** Writers prefix a local path with `file:`, `file://` or nothing. */
export const normalizePath = (path: string): string => path.replace(/^file:(\/\/)?|\/$/g, "");

/**
 * Returns `path` relative to the location in the metadata, so that it is also valid for a moved table. A path outside
 * that location stays absolute.
 */
export function toKey({ location }: Metadata, path: string): string {
  const prefix = `${normalizePath(location)}/`;
  const absolutePath = normalizePath(path);
  const key = absolutePath.slice(prefix.length);
  return absolutePath.startsWith(prefix) && !/(^|\/)\.\.\//.test(key) && isRelativeKey(key) ? key : absolutePath;
}

export const resolveKey = (location: string, key: string): string => (isRelativeKey(key) ? `${location}/${key}` : key);

export const isRelativeKey = (key: string): boolean => !/^(\/|\w+:)/.test(key);
