import { expect } from "chai";
import { join } from "node:path";
import { inspect } from "../../../src/cli/commands/inspect/inspect-table";
import type { ReadOptions } from "../../../src/readers/options";
import { createTempDirectory } from "../../support/files";

export type Files = Record<string, string | Uint8Array>;

/** A table's files, and the expected result of reading them. */
export interface FileCase {
  files: Files;
  options?: ReadOptions;
  /** Each column's type, in order. */
  columns: Record<string, string>;
  rows: unknown[][];
  /** One for each warning. */
  warnings?: RegExp[];
  /** Its files differ in ways that one source format cannot describe. */
  localOnly?: boolean;
}

export const createTableDirectory = (files: Files) =>
  join(createTempDirectory(Object.fromEntries(Object.entries(files).map(([name, data]) => [`t/${name}`, data]))), "t");

export const read = (files: Files, options: ReadOptions = {}) =>
  inspect(createTableDirectory(files), { limit: 100, ...options });

export async function expectFileCase({ files, options, columns, rows, warnings = [] }: FileCase) {
  const result = await read(files, options);
  expect(result.columns.map(({ name, type }) => [name, type])).to.eql(Object.entries(columns));
  expect(result.rows.map((row) => Object.values(row))).to.eql(rows);
  expect(result.rowCount).to.equal(rows.length);
  expect(result.warnings, result.warnings.join("\n")).to.have.length(warnings.length);
  warnings.forEach((pattern, index) => expect(result.warnings[index]).to.match(pattern));
}

/** Gives a suite a cache of its own, so that it tests the reader and not an earlier run. */
export function useEmptyCache() {
  let previous: string | undefined;
  before(() => {
    previous = process.env.DATALAKE_CACHE_DIR;
    process.env.DATALAKE_CACHE_DIR = createTempDirectory();
  });
  after(() => {
    if (previous === undefined) delete process.env.DATALAKE_CACHE_DIR;
    else process.env.DATALAKE_CACHE_DIR = previous;
  });
}
