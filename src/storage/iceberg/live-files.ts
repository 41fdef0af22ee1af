/** The data files of a snapshot, each with the delete files that apply to it. */
import { computeDigest } from "../../common/digest";
import type { StoredFile } from "../../planner/state/manifest";
import { formatPartitionPath } from "../../planner/state/partitions";
import { compareKeys } from "../file-io";
import type { AvroField } from "./avro";
import { getValueType } from "./avro-schemas";
import { isLive } from "./manifests";
import { getPartitionSpec, getSchema, toKey } from "./metadata";
import { Content, DELETED_PATH_ID } from "./spec";
import type { ContentFile, IcebergSnapshot, Metadata, PartitionSpec, Schema } from "./spec";
import type { IcebergTable } from "./table";
import { formatPartitionValue } from "./values";

export interface LiveFile extends StoredFile {
  file: ContentFile;
  spec: PartitionSpec;
  /** The schema with which the file is read. */
  schema: Schema;
  deleteFiles: LiveFile[];
  /** Absent while the file is staged. */
  sequenceNumber?: bigint;
}

/** The scope of an equality delete file that applies to all partitions. */
const GLOBAL_SCOPE = "";

export async function listLiveFiles(
  table: IcebergTable,
  metadata: Metadata,
  snapshot: IcebergSnapshot,
): Promise<LiveFile[]> {
  const schema = getSchema(metadata);
  const files: LiveFile[] = [];
  for (const listEntry of await table.readManifestList(metadata, snapshot)) {
    const spec = getPartitionSpec(metadata, listEntry.partition_spec_id);
    const { partitionFields, entries } = await table.readManifest(metadata, listEntry);
    for (const { data_file: file, sequence_number: sequenceNumber } of entries.filter(isLive)) {
      const key = toKey(metadata, file.file_path);
      const partition = getPartitionPath(spec, partitionFields, file);
      files.push({ key, stamp: "", partition, file, spec, schema, deleteFiles: [], sequenceNumber });
    }
  }
  const { data = [], deletes = [] } = Object.groupBy(files, ({ file }) =>
    file.content === Content.data ? "data" : "deletes",
  );
  const deletesByScope = Map.groupBy(deletes, getScope);
  for (const dataFile of deletes.length > 0 ? data : []) {
    const candidates = [getScope(dataFile), GLOBAL_SCOPE].flatMap((scope) => deletesByScope.get(scope) ?? []);
    dataFile.deleteFiles = candidates.filter((deleteFile) => appliesTo(deleteFile, dataFile));
    if (dataFile.deleteFiles.length > 0)
      dataFile.stamp = computeDigest(dataFile.deleteFiles.map(({ key }) => key).sort());
  }
  return data.sort(compareKeys);
}

function getPartitionPath(spec: PartitionSpec, fields: readonly AvroField[], file: ContentFile): string {
  return formatPartitionPath(
    spec.fields.map(({ name }) => name.toLowerCase()),
    fields.map((field, index) => formatPartitionValue(file.partition[index] ?? null, getValueType(field).logicalType)),
  );
}

function getScope({ file, spec, partition }: LiveFile): string {
  const isUnpartitioned = spec.fields.every(({ transform }) => transform === "void");
  return file.content === Content.equalityDeletes && isUnpartitioned ? GLOBAL_SCOPE : `${spec["spec-id"]} ${partition}`;
}

function appliesTo(deleteFile: LiveFile, { file, sequenceNumber = 0n }: LiveFile): boolean {
  const deleteSequenceNumber = deleteFile.sequenceNumber ?? 0n;
  if (deleteFile.file.content === Content.equalityDeletes) return deleteSequenceNumber > sequenceNumber;
  const target = getReferencedDataFile(deleteFile.file) ?? file.file_path;
  return deleteSequenceNumber >= sequenceNumber && target === file.file_path;
}

/** Returns the path of the data file that a position delete file applies to, if it is known to be only one. */
export function getReferencedDataFile(deleteFile: ContentFile): string | undefined {
  const [lower, upper] = [deleteFile.lower_bounds, deleteFile.upper_bounds].map((bounds) =>
    bounds?.find(({ key }) => key === DELETED_PATH_ID)?.value.toString(),
  );
  return deleteFile.referenced_data_file ?? (lower === upper ? lower : undefined);
}
