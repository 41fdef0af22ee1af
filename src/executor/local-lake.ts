import { existsSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { type Plan, type TablePlan, isIceberg } from "../planner/plan";
import { HardLinkPointer } from "../storage/iceberg/hard-link-pointer";
import type { MetadataPointer } from "../storage/iceberg/metadata-pointer";
import { LocalFileIO } from "../storage/local-file-io";
import { openInputTable } from "./input-tables";
import { Lake } from "./lake";

/** A lake on the local disk, laid out as on S3: `<root>/<lake>/<zone>/<database>/<table>/`. */
export class LocalLake extends Lake {
  readonly fileIO = new LocalFileIO();
  readonly directory: string;

  constructor(root: string, plan: Plan) {
    super(plan);
    this.directory = resolve(root, encodeDirectoryName(plan.name)).replaceAll(sep, "/");
  }

  getZoneLocation(zone: string): string {
    return `${this.directory}/${zone}`;
  }

  getZoneDirectories(): Record<string, string> {
    return Object.fromEntries(this.plan.zones.map((zone) => [zone, this.getZoneLocation(zone)]));
  }

  /** Returns the path of a file that only local runs use. No zone's name starts with a dot. */
  getStatePath(...segments: string[]): string {
    return join(this.directory, ".state", ...segments);
  }

  /** Version 0.1 stored the record outside the table's work directory. */
  override getLastRunLocations(name: string): [string, ...string[]] {
    return [...super.getLastRunLocations(name), this.getStatePath("runs", `${name}.json`)];
  }

  async getDatasetVersion(name: string): Promise<string> {
    return (await openInputTable(this, name)).version;
  }

  protected createPointer(table: TablePlan, location: string): MetadataPointer | undefined {
    const mayBeIceberg = isIceberg(table) || existsSync(`${location}/metadata`);
    return mayBeIceberg ? new HardLinkPointer(this.fileIO, location) : undefined;
  }
}

/** A Pulumi name may contain any character, including slashes and `..`. */
function encodeDirectoryName(name: string): string {
  return name.replace(/[^\w-]/gu, (character) => Buffer.from(character).toString("hex").replace(/../g, "%$&"));
}
