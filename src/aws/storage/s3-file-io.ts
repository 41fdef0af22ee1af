import { GetObjectCommand, paginateListObjectsV2, type GetObjectCommandOutput, type S3 } from "@aws-sdk/client-s3";
import { createWriteStream, mkdirSync, mkdtempDisposableSync, rmSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, sep } from "node:path";
import type { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { LakeError } from "../../common/errors";
import { mapConcurrently } from "../../readers/concurrency";
import { compareKeys, type FileInfo, type FileIO, type ListOptions } from "../../storage/file-io";
import { hasErrorCode, toAwsError } from "../clients/errors";

const MAX_CONCURRENT_DOWNLOADS = 16;
const MAX_KEYS_PER_DELETE = 1000;

/** The console and Hadoop create such objects to represent directories. */
const DIRECTORY_MARKER = /(^|\/|_\$folder\$)$/;

/**
 * `s3` must come from `AwsClients`, which translates errors. Local copies are cached until the object is changed
 * through this instance, and are deleted when the instance is disposed, so create one instance per command or run.
 */
export class S3FileIO implements FileIO, Disposable {
  private tempDirectory?: ReturnType<typeof mkdtempDisposableSync>;
  private readonly downloads = new Map<string, Promise<unknown>>();
  /** Explicit, because a user's own bucket may have another default key. */
  private readonly encryption: { ServerSideEncryption: "aws:kms"; SSEKMSKeyId: string };

  constructor(
    private readonly s3: S3,
    kmsKeyArn: string,
  ) {
    this.encryption = { ServerSideEncryption: "aws:kms", SSEKMSKeyId: kmsKeyArn };
  }

  [Symbol.dispose](): void {
    this.tempDirectory?.remove();
  }

  async list(directory: string, { exclude = () => false }: ListOptions = {}): Promise<FileInfo[]> {
    const isExcluded = (key: string): boolean =>
      exclude(key) || (key.includes("/") && isExcluded(key.slice(0, key.lastIndexOf("/"))));
    const files = await this.listObjects(directory);
    return files.filter(({ key }) => !DIRECTORY_MARKER.test(key) && !isExcluded(key)).sort(compareKeys);
  }

  read(location: string): Promise<Buffer | undefined> {
    return this.getObject(location, buffer);
  }

  async write(location: string, content: Buffer | string): Promise<void> {
    this.downloads.delete(location);
    const Body = typeof content === "string" ? Buffer.from(content) : content;
    await this.s3.putObject({ ...parseS3Uri(location), ...this.encryption, Body });
  }

  async move(source: string, target: string): Promise<boolean> {
    const { Bucket, Key } = parseS3Uri(source);
    const CopySource = `${Bucket}/${Key}`.split("/").map(encodeURIComponent).join("/");
    this.downloads.delete(source);
    this.downloads.delete(target);
    try {
      await this.s3.copyObject({ ...parseS3Uri(target), ...this.encryption, CopySource });
    } catch (error) {
      if (await this.isMissingObjectError(error, source)) return false;
      throw error;
    }
    await this.s3.deleteObject({ Bucket, Key });
    return true;
  }

  async delete(directory: string, keys: readonly string[]): Promise<void> {
    const { Bucket, Key: prefix } = parseS3Uri(`${directory}/`);
    for (const key of keys) this.downloads.delete(`${directory}/${key}`);
    for (let start = 0; start < keys.length; start += MAX_KEYS_PER_DELETE) {
      const Objects = keys.slice(start, start + MAX_KEYS_PER_DELETE).map((key) => ({ Key: prefix + key }));
      // The request succeeds even if some objects are not deleted.
      const [failure] = (await this.s3.deleteObjects({ Bucket, Delete: { Objects, Quiet: true } })).Errors ?? [];
      if (!failure) continue;
      const cause = { name: failure.Code ?? "", message: `s3://${Bucket}/${failure.Key}: ${failure.Message}` };
      throw toAwsError(cause, "s3:DeleteObject");
    }
  }

  async deleteDirectory(directory: string): Promise<void> {
    const keys = (await this.listObjects(directory)).map(({ key }) => key);
    await this.delete(directory, keys);
  }

  /** Settles only when no download is pending, since a later one would recreate the disposed temporary directory. */
  getLocalPaths(locations: readonly string[]): Promise<string[]> {
    return mapConcurrently(locations, MAX_CONCURRENT_DOWNLOADS, async (location) => {
      const path = this.prepareLocalPath(location);
      await this.downloads.getOrInsertComputed(location, () => this.download(location, path));
      return path;
    });
  }

  async createFile<T>(location: string, writeLocalFile: (localPath: string) => Promise<T>): Promise<T> {
    const path = this.prepareLocalPath(location);
    this.downloads.delete(location);
    const result = await writeLocalFile(path);
    // The SDK can retry a buffer, but not a stream.
    await this.write(location, await readFile(path));
    this.downloads.set(location, Promise.resolve());
    return result;
  }

  private async listObjects(directory: string): Promise<FileInfo[]> {
    const { Bucket, Key: Prefix } = parseS3Uri(`${directory}/`);
    const pages = await Array.fromAsync(paginateListObjectsV2({ client: this.s3 }, { Bucket, Prefix }));
    return pages
      .flatMap((page) => page.Contents ?? [])
      .map(({ Key = "", ETag = "", LastModified }) => ({
        key: Key.slice(Prefix.length),
        version: ETag,
        modifiedAtMs: Number(LastModified),
      }));
  }

  private async download(location: string, path: string): Promise<void> {
    rmSync(path, { force: true });
    await this.getObject(location, (body) => pipeline(body, createWriteStream(path)));
  }

  /** Returns undefined if the object does not exist. */
  private async getObject<T>(location: string, consume: (body: Readable) => Promise<T>): Promise<T | undefined> {
    const command = new GetObjectCommand(parseS3Uri(location));
    let result: T | undefined;
    // The body is consumed inside the SDK's retry loop, so that a connection reset during it is retried too.
    command.middlewareStack.add(
      (next) => async (request) => {
        const response = await next(request);
        result = await consume((response.output as GetObjectCommandOutput).Body as Readable);
        return response;
      },
      { step: "finalizeRequest", priority: "low" },
    );
    try {
      await this.s3.send(command);
    } catch (error) {
      if (!(await this.isMissingObjectError(error, location))) throw error;
    }
    return result;
  }

  private async isMissingObjectError(error: unknown, location: string): Promise<boolean> {
    if (!hasErrorCode(error, /^AccessDenied$/)) return hasErrorCode(error, /^NoSuchKey$/);
    // S3 may report a missing object as AccessDenied to a role that can list only part of the bucket.
    const { Bucket, Key } = parseS3Uri(location);
    try {
      return (await this.s3.listObjectsV2({ Bucket, Prefix: Key, MaxKeys: 1 })).Contents?.[0]?.Key !== Key;
    } catch (listError) {
      if (hasErrorCode(listError, /^AccessDenied$/)) return false;
      throw listError;
    }
  }

  /** Returns the path of the local copy of `location`, and creates its directory. */
  private prepareLocalPath(location: string): string {
    const { Bucket, Key } = parseS3Uri(location);
    if (`${Bucket}/${Key}`.split(/[/\\]/).includes("..")) {
      const message = `${location} has ".." as a path segment, so it cannot be copied to a local file.`;
      throw new LakeError({ code: "invalid-file", message, hint: "Rename the object." });
    }
    this.tempDirectory ??= mkdtempDisposableSync(join(tmpdir(), "datalake-s3-"));
    const path = `${this.tempDirectory.path.replaceAll(sep, "/")}/${Bucket}/${Key}`;
    mkdirSync(dirname(path), { recursive: true });
    return path;
  }
}

function parseS3Uri(uri: string): { Bucket: string; Key: string } {
  const [, Bucket, Key = ""] = /^s3[an]?:\/\/([^/]+)\/(.*)$/s.exec(uri) ?? [];
  if (Bucket) return { Bucket, Key };
  const message = `${uri} is not an S3 URI, so a deployed lake cannot read it.`;
  throw new LakeError({ code: "unsupported-format", message });
}
