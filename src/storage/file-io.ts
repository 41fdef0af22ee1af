/**
 * The only file access that table stores have. A location is an absolute path or an `s3://` URI, with `/` as its
 * separator and no trailing slash. A key is a location relative to a directory.
 */
export interface FileIO {
  /** Returns the files under `directory` at any depth, sorted by key. A missing directory has none. */
  list(directory: string, options?: ListOptions): Promise<FileInfo[]>;
  /** Returns undefined if the file does not exist. */
  read(location: string): Promise<Buffer | undefined>;
  /** Creates or replaces a file atomically. */
  write(location: string, content: Buffer | string): Promise<void>;
  /** Replaces `target`. Returns false if `source` does not exist. An interrupted move may leave both files. */
  move(source: string, target: string): Promise<boolean>;
  /** Deletes files, and the subdirectories of `directory` that become empty. Ignores missing files. */
  delete(directory: string, keys: readonly string[]): Promise<void>;
  deleteDirectory(directory: string): Promise<void>;
  /** Returns paths from which DuckDB can read the files. A path ends with the key of its file, and does not exist if the file does not. */
  getLocalPaths(locations: readonly string[]): Promise<string[]>;
  /** Stores at `location` the file that `writeLocalFile`, usually a DuckDB COPY, writes. It is not atomic. */
  createFile<T>(location: string, writeLocalFile: (localPath: string) => Promise<T>): Promise<T>;
}

export interface ListOptions {
  /** Called with the keys of files and directories. Excluding a directory excludes all files under it. */
  exclude?: (key: string) => boolean;
}

export interface FileInfo {
  key: string;
  /** Changes when the content does. Manifests store digests of it, so both engines must format it identically. */
  version: string;
  modifiedAtMs: number;
  /** A link to a directory is listed as one file. */
  isSymbolicLink?: boolean;
}

export const compareKeys = (a: { key: string }, b: { key: string }): number => (a.key < b.key ? -1 : 1);
