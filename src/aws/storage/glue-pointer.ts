import type { Glue, Table } from "@aws-sdk/client-glue";
import { randomUUID } from "node:crypto";
import { posix } from "node:path";
import type { FileIO } from "../../storage/file-io";
import { resolveKey } from "../../storage/iceberg/metadata";
import type { MetadataPointer } from "../../storage/iceberg/metadata-pointer";
import { hasErrorCode } from "../clients/errors";

/** The pointer of an Iceberg table on S3: the `metadata_location` parameter of its entry in the Glue catalog. */
export class GluePointer implements MetadataPointer {
  constructor(
    private readonly glue: Glue,
    private readonly identifier: { DatabaseName: string; Name: string },
    private readonly fileIO: FileIO,
    private readonly location: string,
  ) {}

  async getCurrent(): Promise<string | undefined> {
    return this.getMetadataKey(await this.getEntry());
  }

  /** Glue creates the first metadata file with the entry, so every swap has a `baseKey`. */
  async swap(baseKey: string | undefined, metadata: Buffer): Promise<string | undefined> {
    const entry = await this.getEntry();
    if (baseKey === undefined || this.getMetadataKey(entry) !== baseKey) return undefined;
    const version = (Number.parseInt(posix.basename(baseKey), 10) || 0) + 1;
    const key = `metadata/${String(version).padStart(5, "0")}-${randomUUID()}.metadata.json`;
    await this.fileIO.write(resolveKey(this.location, key), metadata);

    const { Description, Owner, Retention, StorageDescriptor, PartitionKeys, TableType, VersionId } = entry;
    const { DatabaseName, Name } = this.identifier;
    const Parameters = {
      ...entry.Parameters,
      metadata_location: resolveKey(this.location, key),
      previous_metadata_location: resolveKey(this.location, baseKey),
    };
    const TableInput = { Name, Description, Owner, Retention, StorageDescriptor, PartitionKeys, TableType, Parameters };
    try {
      await this.glue.updateTable({ DatabaseName, TableInput, VersionId, SkipArchive: true });
      return key;
    } catch (error) {
      if (!hasErrorCode(error, /^ConcurrentModification/)) throw error;
      // The SDK retries a request whose response was lost, so the conflict may be with this same update.
      return (await this.getCurrent()) === key ? key : undefined;
    }
  }

  /** All engines read the catalog. */
  async publish(): Promise<boolean> {
    return true;
  }

  private async getEntry(): Promise<Table> {
    return (await this.glue.getTable(this.identifier)).Table as Table;
  }

  private getMetadataKey({ Parameters }: Table): string | undefined {
    const uri = Parameters?.metadata_location;
    return uri?.startsWith(`${this.location}/`) ? uri.slice(this.location.length + 1) : uri;
  }
}
