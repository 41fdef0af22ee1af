/** A local lake whose source files and program a test can change. Its sources are Parquet files, which either engine reads. */
import { expect } from "chai";
import { statSync } from "node:fs";
import { join } from "node:path";
import type { ModelDeclaration, SqlTable } from "pulumi-datalake";
import { openDatabase, withConnection } from "../../src/duckdb/connection";
import { runLakes, type RunOptions } from "../../src/executor";
import { LocalLake } from "../../src/executor/local-lake";
import { queryLakes } from "../../src/executor/query";
import { buildEmptyQuery, buildTypedSelectList, buildValuesClause } from "../../src/storage/parquet-sql";
import { writeParquetFile } from "../../src/storage/write-parquet";
import type { Column, ParsedFile, TableFormat } from "../../src/planner/plan";
import { LakePlanner } from "../../src/planner/planner";
import { computeDigest } from "../../src/common/digest";
import type { Engine } from "../../src/planner/state/manifest";
import { createTempDirectory } from "../support/files";
import { sortItems, type Sources } from "../support/lakes";

export type Value = string | number | boolean | null;
export type Program = { tables?: Record<string, SqlTable>; model?: Omit<ModelDeclaration, "zone"> };

export const FORMATS: TableFormat[] = ["parquet", "iceberg"];

let database: ReturnType<typeof openDatabase> | undefined;

export class TestLake {
  root = createTempDirectory();
  /** Its job writes to "trusted", and its model to "refined". */
  program: Program = {};
  /** Whether a lifecycle rule expires the raw zone. */
  expires = false;
  private readonly sourceFiles = new Map<string, ParsedFile & { table: string }>();
  private readonly partsDirectory = createTempDirectory();

  constructor(
    public engine: Engine,
    public tableFormat: TableFormat,
    private readonly sources: Sources,
  ) {}

  /** Rows list their values in the order of the source's columns. */
  async writeSourceFile(table: string, key: string, rows: Value[][]) {
    const columns = this.getColumns(table);
    const texts = rows.map((row) => row.map((value) => (value === null ? null : String(value))));
    const names = columns.map(({ name }) => `"${name}"`).join(", ");
    const select =
      rows.length > 0
        ? `SELECT ${buildTypedSelectList(columns)} FROM ${buildValuesClause(texts)} AS v(${names})`
        : buildEmptyQuery(columns);
    const hash = computeDigest([select]);
    const part = join(this.partsDirectory, `${computeDigest([table, key, hash])}.parquet`);
    await withConnection(await (database ??= openDatabase(this.partsDirectory)), (connection) =>
      writeParquetFile(connection, select, part),
    );
    this.sourceFiles.set(`${table} ${key}`, {
      table,
      key: `${key}.parquet`,
      hash,
      part,
      firstRow: 0,
      rows: rows.length,
    });
  }

  deleteSourceFile(table: string, key: string) {
    expect(this.sourceFiles.delete(`${table} ${key}`)).to.equal(true);
  }

  get plan() {
    const mayExpire = ({ zone }: { zone: string }) => this.expires && zone === "raw";
    const planner = new LakePlanner("lake", ["raw", "trusted", "refined"], {
      tableFormat: this.tableFormat,
      mayExpire,
    });
    for (const name of Object.keys(this.sources)) {
      const location = { zone: "raw", path: `${name.replace(".", "/")}/` };
      const files = [...this.sourceFiles.values()].filter(({ table }) => table === name);
      const uploads = files.map(({ key, hash, part }) => ({
        file: part,
        zone: "raw",
        key: location.path + key,
        hash,
        bytes: 0,
      }));
      planner.addDataset(
        name,
        {
          kind: "dataset",
          name,
          columns: this.getColumns(name),
          partitionBy: [],
          location,
          format: { kind: "parquet" },
        },
        { table: name, uploads, files, parsedFiles: files.map(({ part }) => part) },
      );
    }
    if (this.program.tables) planner.addSqlJob("job", { zone: "trusted", tables: this.program.tables });
    if (this.program.model) planner.addModel("star", { zone: "refined", ...this.program.model });
    return planner.plan;
  }

  /** Each table's result, by its name without the database. */
  async tryRun(options: Partial<RunOptions> = {}) {
    const results = await runLakes([this.plan], {
      root: this.root,
      engine: this.engine,
      runDate: "2026-01-01",
      ...options,
    });
    return Object.fromEntries(results.map((result) => [result.table.split(".")[1], result]));
  }

  /** A run in which nothing fails. */
  async run(options: Partial<RunOptions> = {}) {
    const results = await this.tryRun(options);
    const failures = Object.values(results).filter(({ status }) => status !== "built" && status !== "unchanged");
    expect(
      failures.map(({ table, reason, checks }) => [table, reason, checks.filter(({ offenders }) => offenders)]),
    ).to.deep.equal([]);
    return results;
  }

  /** Asserts that a run fails `table` and leaves its files unchanged, and returns the reason. */
  async expectFailure(table: string, options: Partial<RunOptions> = {}) {
    const before = await this.getFileVersions(table);
    const result = (await this.tryRun(options))[table.split(".")[1]];
    expect(result.status).to.equal("failed");
    expect(await this.getFileVersions(table)).to.deep.equal(before);
    return result.reason!;
  }

  /** As lists of values, in a fixed order. */
  async queryRows(sql: string) {
    return sortItems((await queryLakes([this.plan], sql, { root: this.root })).rows.map((row) => Object.values(row)));
  }

  /** Returns the staleness warnings of a query. */
  async getStalenessWarnings(sql: string) {
    const found: string[] = [];
    const onStale = (table: string, reasons: string[]) => found.push(`${table}: ${reasons.join("; ")}`);
    await queryLakes([this.plan], sql, { root: this.root, onStale });
    return found;
  }

  get local() {
    return new LocalLake(this.root, this.plan);
  }

  async openSnapshot(table: string) {
    return (await this.local.getStores(table).open())?.snapshot;
  }

  /** Returns the keys and modification times of the files, by partition. */
  async getFileVersions(table: string) {
    const directory = this.local.getTableLocations(table).table;
    const found: Record<string, string[]> = {};
    for (const { key, partition } of (await this.openSnapshot(table))?.files ?? []) {
      (found[partition] ??= []).push(`${key} ${statSync(join(directory, key), { bigint: true }).mtimeNs}`);
    }
    return Object.fromEntries(Object.entries(found).map(([partition, files]) => [partition, files.sort().join()]));
  }

  /** The partitions whose files `action` adds, replaces or removes. */
  async findChangedPartitions(table: string, action: () => Promise<unknown>) {
    const before = await this.getFileVersions(table);
    await action();
    const after = await this.getFileVersions(table);
    return Object.keys({ ...before, ...after })
      .filter((partition) => before[partition] !== after[partition])
      .sort();
  }

  private getColumns(table: string): Column[] {
    return Object.entries(this.sources[table]).map(([name, type]) => ({ name, type }));
  }
}
