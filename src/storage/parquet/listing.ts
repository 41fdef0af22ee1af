import type { ListedFile, StoredFile } from "../../planner/state/manifest";
import { getParentPrefix } from "../../planner/state/partitions";
import type { FileIO } from "../file-io";

export interface ParquetFile extends StoredFile {
  /** The table's directory or a staging directory, to which `key` is relative. */
  directory: string;
}

/** Spark and Athena skip files and directories whose names start with `_` or `.`. */
const isHidden = (key: string): boolean => /(^|\/)[_.]/.test(key);

/** Returns the files under `directory` that Athena would read, sorted by key. */
export async function listDataFiles(fileIO: FileIO, directory: string, exclude = isHidden): Promise<ListedFile[]> {
  return (await fileIO.list(directory, { exclude })).map(({ key, version }) => ({ key, stamp: version }));
}

/** Omits Iceberg's directories, which are beside the partitions during a format migration. */
export async function listParquetFiles(fileIO: FileIO, directory: string): Promise<ParquetFile[]> {
  const files = await listDataFiles(fileIO, directory, (key) => isHidden(key) || /^(data|metadata)$/.test(key));
  return files.map(({ key, stamp }) => ({ directory, key, partition: getParentPrefix(key), stamp }));
}

export function getLocalPaths(fileIO: FileIO, files: readonly ParquetFile[]): Promise<string[]> {
  return fileIO.getLocalPaths(files.map(({ directory, key }) => `${directory}/${key}`));
}
