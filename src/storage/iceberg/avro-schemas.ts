/** The Avro schemas of manifests and manifest lists. Readers identify fields by these ids. */
import type { AvroField, AvroType } from "./avro";

const requiredField = (id: number, name: string, type: AvroType): AvroField => ({ name, type, "field-id": id });

export const optionalField = (id: number, name: string, type: AvroType): AvroField => ({
  ...requiredField(id, name, ["null", type]),
  default: null,
});

const recordType = (name: string, fields: AvroField[]): AvroType => ({ type: "record", name, fields });

const listType = (id: number, items: AvroType): AvroType => ({ type: "array", items, "element-id": id });

const fieldIdMapType = (keyId: number, value: AvroType): AvroType => ({
  type: "array",
  logicalType: "map",
  items: recordType(`k${keyId}_v${keyId + 1}`, [
    requiredField(keyId, "key", "int"),
    requiredField(keyId + 1, "value", value),
  ]),
});

export const MANIFEST_LIST = recordType("manifest_file", [
  requiredField(500, "manifest_path", "string"),
  requiredField(501, "manifest_length", "long"),
  requiredField(502, "partition_spec_id", "int"),
  requiredField(517, "content", "int"),
  requiredField(515, "sequence_number", "long"),
  requiredField(516, "min_sequence_number", "long"),
  requiredField(503, "added_snapshot_id", "long"),
  requiredField(504, "added_files_count", "int"),
  requiredField(505, "existing_files_count", "int"),
  requiredField(506, "deleted_files_count", "int"),
  requiredField(512, "added_rows_count", "long"),
  requiredField(513, "existing_rows_count", "long"),
  requiredField(514, "deleted_rows_count", "long"),
  optionalField(
    507,
    "partitions",
    listType(
      508,
      recordType("r508", [
        requiredField(509, "contains_null", "boolean"),
        optionalField(518, "contains_nan", "boolean"),
        optionalField(510, "lower_bound", "bytes"),
        optionalField(511, "upper_bound", "bytes"),
      ]),
    ),
  ),
  optionalField(519, "key_metadata", "bytes"),
]);

const STATISTICS = [
  optionalField(108, "column_sizes", fieldIdMapType(117, "long")),
  optionalField(109, "value_counts", fieldIdMapType(119, "long")),
  optionalField(110, "null_value_counts", fieldIdMapType(121, "long")),
  optionalField(137, "nan_value_counts", fieldIdMapType(138, "long")),
  optionalField(125, "lower_bounds", fieldIdMapType(126, "bytes")),
  optionalField(128, "upper_bounds", fieldIdMapType(129, "bytes")),
];

export const STATISTICS_IDS = STATISTICS.map((field) => field["field-id"] as number);

export function buildManifestSchema(partitionFields: AvroField[]): AvroType {
  return recordType("manifest_entry", [
    requiredField(0, "status", "int"),
    optionalField(1, "snapshot_id", "long"),
    optionalField(3, "sequence_number", "long"),
    optionalField(4, "file_sequence_number", "long"),
    requiredField(
      2,
      "data_file",
      recordType("r2", [
        requiredField(134, "content", "int"),
        requiredField(100, "file_path", "string"),
        requiredField(101, "file_format", "string"),
        requiredField(102, "partition", recordType("r102", partitionFields)),
        requiredField(103, "record_count", "long"),
        requiredField(104, "file_size_in_bytes", "long"),
        ...STATISTICS,
        optionalField(131, "key_metadata", "bytes"),
        optionalField(132, "split_offsets", listType(133, "long")),
        optionalField(135, "equality_ids", listType(136, "int")),
        optionalField(140, "sort_order_id", "int"),
        optionalField(143, "referenced_data_file", "string"),
      ]),
    ),
  ]);
}

/** Returns the fields of a record, or of the nested record at `path`. */
export function getFields(type: AvroType | undefined, ...path: string[]): AvroField[] {
  const fields = (typeof type === "object" && !Array.isArray(type) && type.fields) || [];
  const [name, ...rest] = path;
  return name === undefined ? fields : getFields(fields.find((field) => field.name === name)?.type, ...rest);
}

/** Returns the non-null branch of an optional field's type, with its logical type. */
export function getValueType({ type }: AvroField): { type: string; logicalType?: unknown } {
  const value = [type].flat().find((branch) => branch !== "null");
  return typeof value === "object" && !Array.isArray(value) ? value : { type: String(value) };
}
