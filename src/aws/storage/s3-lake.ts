import type { RemoteLake } from "..";
import { splitTableName } from "../../common/names";
import { Lake } from "../../executor/lake";
import { type TablePlan, isIceberg } from "../../planner/plan";
import { computeDatasetVersion } from "../../planner/state/provenance";
import type { MetadataPointer } from "../../storage/iceberg/metadata-pointer";
import { listDataFiles } from "../../storage/parquet/listing";
import { getPhysicalDatabase } from "../stack/model";
import { GluePointer } from "./glue-pointer";
import { S3FileIO } from "./s3-file-io";

/** A deployed lake, whose files are on S3 and whose Iceberg pointers are in the Glue catalog. */
export class S3Lake extends Lake {
  readonly fileIO: S3FileIO;

  constructor(private readonly deployment: RemoteLake) {
    super(deployment.plan);
    this.fileIO = new S3FileIO(deployment.aws.s3, deployment.keyArn);
  }

  getZoneLocation(zone: string): string {
    return String(this.deployment.zones[zone]).replace(/\/$/, "");
  }

  /** The files of an external table are not listed, since the operator's role may have no access to them. */
  async getDatasetVersion(name: string): Promise<string | undefined> {
    const table = this.getTable(name);
    if (table.kind === "external") return undefined;
    return computeDatasetVersion(table, await listDataFiles(this.fileIO, this.resolveLocation(table.location)));
  }

  protected createPointer(plan: TablePlan, location: string): MetadataPointer | undefined {
    if (!isIceberg(plan)) return undefined;
    const { database, table } = splitTableName(plan.name);
    const identifier = { DatabaseName: getPhysicalDatabase(this.deployment, database), Name: table };
    return new GluePointer(this.deployment.aws.glue, identifier, this.fileIO, location);
  }
}
