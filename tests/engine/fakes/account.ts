import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUCKET, OBJECT, getRules } from "./resource-rules";

export type Properties = Record<string, any>;

export interface AccountResource {
  type: string;
  /** The physical name, its parts joined by slashes. */
  name: string;
  inputs: Properties;
}

/** What exists "in AWS": a directory with a file to each resource, so that provider processes and tests all see it. */
export class Account {
  constructor(readonly directory: string) {}

  list(type?: string) {
    const files = readdirSync(this.directory).filter((file) => !type || file.startsWith(digest(type)));
    return files.flatMap((file) => read(join(this.directory, file)) ?? []);
  }

  find(type: string, name: string) {
    return read(this.file(type, name));
  }

  create(item: AccountResource) {
    if (this.find(item.type, item.name)) throw new Error(`AlreadyExists: ${item.type} ${item.name}`);
    this.put(item);
  }

  put(item: AccountResource) {
    for (const [property, type] of Object.entries(getRules(item.type).refersTo ?? {})) {
      const name = item.inputs[property];
      if (name && !this.find(type, name)) throw new Error(`NotFound: ${type} ${name}, which ${item.name} refers to`);
    }
    writeFileSync(this.file(item.type, item.name), JSON.stringify(item));
  }

  delete(type: string, name: string) {
    if (type === BUCKET) this.emptyBucket(name);
    rmSync(this.file(type, name), { force: true });
  }

  /** A bucket's settings go with it. */
  private emptyBucket(bucket: string) {
    const contents = this.list().filter(({ type, inputs }) => type !== BUCKET && inputs.bucket === bucket);
    if (contents.some(({ type }) => type === OBJECT) && !this.find(BUCKET, bucket)?.inputs.forceDestroy) {
      throw new Error(`BucketNotEmpty: ${bucket}`);
    }
    for (const { type, name } of contents) this.delete(type, name);
  }

  private file(type: string, name: string) {
    return join(this.directory, `${digest(type)}-${digest(name)}.json`);
  }
}

const digest = (text: string) => createHash("sha256").update(text).digest("hex").slice(0, 16);

const read = (file: string): AccountResource | undefined =>
  existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
