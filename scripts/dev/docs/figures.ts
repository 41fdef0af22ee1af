/** Tables of the numbers that the source defines. */
import * as limits from "../../../src/readers/limits";
import { Assumptions } from "../../../src/report/cost/assumptions";
import { code, table } from "./markdown";

const formatNumber = (value: number): string => value.toLocaleString("en-US");
const formatSize = (bytes: number): string => (bytes < 2 ** 30 ? `${bytes / 2 ** 20} MB` : `${bytes / 2 ** 30} GB`);

export function renderLimits(): string {
  const { times, floorBytes } = limits.MAX_EXPANSION;
  return table(
    ["What", "Limit"],
    [
      ["A local file, uncompressed", formatSize(limits.MAX_FILE_BYTES)],
      [
        "What a compressed file expands to",
        `${formatNumber(times)} times its size, or ${formatSize(floorBytes)} if that is more`,
      ],
      ["The text in a workbook", formatSize(limits.MAX_SHARED_STRINGS_BYTES)],
      ["A row or a JSON record", formatSize(limits.MAX_ROW_BYTES)],
      ["Columns, counting nested fields", formatNumber(limits.MAX_COLUMNS)],
      ["Levels of nesting", formatNumber(limits.MAX_NESTING)],
    ],
  );
}

export function renderAssumptions(): string {
  const rows = new Assumptions({}, new Map())
    .list()
    .map(({ key, value, meaning, basis }) => [code(key), String(value), meaning, basis]);
  return table(["Key", "Default", "Meaning", "Basis"], rows);
}
