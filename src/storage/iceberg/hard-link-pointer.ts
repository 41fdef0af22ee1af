/** The pointer of a local table, laid out as Iceberg's Hadoop tables are: the highest `vN.metadata.json` is current. */
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { posix } from "node:path";
import { isLakeError, LakeError } from "../../common/errors";
import { ignoreErrors, type LocalFileIO } from "../local-file-io";
import { decodeMetadata, isDecodingError } from "./metadata";
import { VERSION_HINT, type MetadataPointer } from "./metadata-pointer";
import type { Metadata } from "./spec";

const NUMBERED_KEY = /^metadata\/v(\d+)(\.gz)?\.metadata\.json$/;
const CATALOG_KEY = /^metadata\/\d+-[\da-f-]+(\.gz)?\.metadata\.json$/;

/** How file systems report that they have no hard links. EISDIR is FAT on Windows. */
const LINK_UNSUPPORTED_CODES = ["EPERM", "ENOTSUP", "ENOSYS", "EXDEV", "EMLINK", "EISDIR"];

const getVersionNumber = (key: string | undefined): number => Number(NUMBERED_KEY.exec(key ?? "")?.[1] ?? 0);

export class HardLinkPointer implements MetadataPointer {
  private readonly catalogMetadata = new Map<string, Metadata>();

  constructor(
    private readonly fileIO: LocalFileIO,
    private readonly location: string,
  ) {}

  async getCurrent(): Promise<string | undefined> {
    const hintedVersion = await this.readVersionHint();
    const keys = this.listMetadataKeys();
    const numberedKey = findHighestVersion(keys);
    // Continuing from an earlier version would orphan the rows committed since.
    if (hintedVersion > getVersionNumber(numberedKey)) {
      throw new LakeError({
        code: "corrupt-table",
        message: `${this.location} has lost metadata/v${hintedVersion}.metadata.json, its latest commit.`,
        hint: `Restore the file, or delete ${VERSION_HINT} to continue without that commit.`,
      });
    }
    const catalogKeys = keys.filter((key) => CATALOG_KEY.test(key));
    return catalogKeys.length > 0 ? this.findLatestDescendant(numberedKey, catalogKeys) : numberedKey;
  }

  /** A hard link cannot replace a file, so only one of two writers can create a version. */
  async swap(baseKey: string | undefined, metadata: Buffer): Promise<string | undefined> {
    const tempKey = `metadata/.${randomUUID()}.partial`;
    await this.fileIO.write(`${this.location}/${tempKey}`, metadata);
    const baseVersion = getVersionNumber(baseKey) || getVersionNumber(findHighestVersion(this.listMetadataKeys()));
    const key = `metadata/v${baseVersion + 1}.metadata.json`;
    try {
      // Maintenance may have deleted the version after an old base, in which case the link would succeed.
      if ((await this.getCurrent()) !== baseKey) return undefined;
      fs.linkSync(`${this.location}/${tempKey}`, `${this.location}/${key}`);
    } catch (error) {
      const { code = "", syscall } = error as NodeJS.ErrnoException;
      if (code === "EEXIST") return undefined;
      if (syscall !== "link" || !LINK_UNSUPPORTED_CODES.includes(code)) throw error;
      throw new LakeError({
        code: "io-error",
        message: `The file system of ${this.location} does not support hard links (${code}), which an Iceberg commit requires.`,
        hint: "Keep the local lake on another file system.",
      });
    } finally {
      fs.rmSync(`${this.location}/${tempKey}`, { force: true });
    }
    await this.publish(key);
    return key;
  }

  /** Local Spark starts from the version hint, and finds only numbered files. */
  async publish(key: string): Promise<boolean> {
    const version = getVersionNumber(key);
    if (version === 0) return false;
    if (version !== (await this.readVersionHint())) {
      await this.fileIO.write(`${this.location}/${VERSION_HINT}`, String(version));
    }
    return true;
  }

  /** Returns NaN if there is no valid hint. */
  private async readVersionHint(): Promise<number> {
    return Number(String(await this.fileIO.read(`${this.location}/${VERSION_HINT}`)));
  }

  private listMetadataKeys(): string[] {
    const names = ignoreErrors(["ENOENT"], () => fs.readdirSync(`${this.location}/metadata`)) ?? [];
    return names.map((name) => `metadata/${name}`);
  }

  /**
   * A catalog such as PyIceberg's stores the pointer elsewhere, and names metadata files differently. The latest such
   * file that descends from `numberedKey` is assumed to be current.
   */
  private async findLatestDescendant(numberedKey: string | undefined, keys: string[]): Promise<string | undefined> {
    const versions = [];
    for (const key of keys) {
      const metadata = this.catalogMetadata.get(key) ?? (await this.readCatalogMetadata(key));
      if (metadata) versions.push({ key, metadata });
    }
    versions.sort(
      (a, b) => a.metadata["last-updated-ms"] - b.metadata["last-updated-ms"] || a.key.localeCompare(b.key),
    );
    // If none is readable, loading the last one reports the cause.
    if (numberedKey === undefined) return versions.at(-1)?.key ?? keys.sort().at(-1);
    const descendants = [numberedKey];
    for (const { key, metadata } of versions) {
      const parent = metadata["metadata-log"].at(-1)?.["metadata-file"] ?? "";
      if (descendants.includes(`metadata/${posix.basename(parent)}`)) descendants.push(key);
    }
    return descendants.at(-1);
  }

  /** Returns undefined for a file that cannot be decoded: a partially written file was never committed. */
  private async readCatalogMetadata(key: string): Promise<Metadata | undefined> {
    const content = await this.fileIO.read(`${this.location}/${key}`);
    try {
      if (content) this.catalogMetadata.set(key, decodeMetadata(content));
    } catch (error) {
      if (!isLakeError(error) && !isDecodingError(error)) throw error;
    }
    return this.catalogMetadata.get(key);
  }
}

function findHighestVersion(keys: readonly string[]): string | undefined {
  return keys.reduce<string | undefined>(
    (highest, key) => (getVersionNumber(key) > getVersionNumber(highest) ? key : highest),
    undefined,
  );
}
