import type { FileCase } from "../support";
import { CSV_CASES } from "./csv";
import { EXPORT_CASES } from "./exports";
import { DIRECTORY_CASES } from "./directories";
import { JSON_CASES } from "./json";
import { PARQUET_CASES, withParquetFiles } from "./parquet";
import { VALUE_CASES } from "./values";

/** Every case by its title. Both engines are tested against these. */
export const FILE_CASES = new Map<string, () => Promise<FileCase>>([
  ...Object.entries({ ...CSV_CASES, ...VALUE_CASES, ...JSON_CASES, ...DIRECTORY_CASES, ...EXPORT_CASES }).map(
    ([title, fileCase]) => [title, async () => fileCase] as const,
  ),
  ...Object.entries(PARQUET_CASES).map(([title, fileCase]) => [title, () => withParquetFiles(fileCase)] as const),
]);
