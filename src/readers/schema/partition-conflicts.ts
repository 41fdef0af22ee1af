/** Resolves a partition key and a column of the files that have the same name. */
import { LakeError } from "../../common/errors";
import { quoteDuckString } from "../../common/quoting";
import { type Batch, withRepair } from "../batch";
import type { ReadTask } from "../model";
import type { Session } from "../session";
import { normalizeDeclaredName } from "./columns";
import { getSourceFields, mapColumn, type SourceField } from "./fields";
import type { Partitioning } from "./partitions";
import type { ObjectSchema } from "./raw-schema";

interface OpenedFiles {
  batches: Batch[];
  schema: ObjectSchema | undefined;
  warnings: string[];
}

/**
 * A column whose values equal its `key=value/` directory is that partition column. Any other column keeps its name and
 * values, and the partition column is renamed.
 */
export async function resolvePartitionConflicts(
  session: Session,
  task: ReadTask,
  partitioning: Partitioning,
  { batches, schema, warnings }: OpenedFiles,
): Promise<Partitioning> {
  const sourceFields = schema && partitioning.columns.length > 0 ? getSourceFields(schema) : [];
  const columns = [...partitioning.columns];
  for (const [index, column] of partitioning.columns.entries()) {
    const sourceField = sourceFields.find(({ name }) => name === column.name);
    if (!sourceField) continue;
    const getPartitionValue = ({ files: [first] }: Batch): string | null =>
      partitioning.getValues(first)[index] ?? null;
    if (column.datePart === undefined && (await equalsPartitionValue(session, batches, sourceField, getPartitionValue)))
      continue;
    if (task.partitionBy?.map(normalizeDeclaredName).includes(column.name)) {
      throw new LakeError({
        code: "conflicting-arguments",
        path: ["partitionBy"],
        value: column.name,
        message: `"${column.name}" is a column of the files in ${task.path}, and they are not in matching ${column.name}=value/ directories.`,
        hint: "Move them there, or partition in a job.",
      });
    }
    let name = `partition_${column.name}`;
    while (sourceFields.some((other) => other.name === name)) name = `partition_${name}`;
    columns[index] = { ...column, name, type: column.datePart === undefined ? column.type : "int" };
    warnings.push(
      `${task.path}: the files have a column "${column.name}", so the partition column is named ${name}. Set partitions to "none" to omit it.`,
    );
  }
  return { ...partitioning, columns };
}

async function equalsPartitionValue(
  session: Session,
  batches: Batch[],
  sourceField: SourceField,
  getPartitionValue: (batch: Batch) => string | null,
): Promise<boolean> {
  const field = mapColumn(sourceField, { type: "string" });
  for (const batch of batches) {
    const expected = quoteDuckString(getPartitionValue(batch) ?? "");
    const cursors = sourceField.keys.flatMap((key) => batch.createCursor([field]).field(key, field.parser) ?? []);
    const texts = cursors.map(({ sql }) => `coalesce(${sql}::VARCHAR, ${expected})`);
    const differs = texts.map((text) => `(${text} NOT IN (${expected}, '0' || ${expected}))`).join(" OR ") || "false";
    const count = async (): Promise<unknown> =>
      (await session.query(`SELECT count(*) FILTER (${differs}) FROM ${await batch.buildRelation([field])}`))[0]?.[0];
    if (Number(await session.memoize(batch.files, differs, () => withRepair(batch, count))) > 0) return false;
  }
  return true;
}
