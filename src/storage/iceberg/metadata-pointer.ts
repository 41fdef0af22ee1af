/** Identifies an Iceberg table's current metadata file. Keys are relative to the table's location. */
export interface MetadataPointer {
  /** Returns the key of the current metadata file, or undefined if there is none. */
  getCurrent(): Promise<string | undefined>;
  /** Writes `metadata`, makes it current atomically and returns its key. Returns undefined if `baseKey` is not current. */
  swap(baseKey: string | undefined, metadata: Buffer): Promise<string | undefined>;
  /** Makes other engines find the current `key`. Returns false if that requires another `swap`. */
  publish(key: string): Promise<boolean>;
}

/** The file from which readers of a table without a catalog start. */
export const VERSION_HINT = "metadata/version-hint.text";
