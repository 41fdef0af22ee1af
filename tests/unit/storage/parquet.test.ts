/** The Parquet store's handling of conflicts, recovery and edge cases. */
import { expect } from "chai";
import { existsSync, readdirSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { openDatabase } from "../../../src/duckdb/connection";
import { TableStores } from "../../../src/storage";
import { HardLinkPointer } from "../../../src/storage/iceberg/hard-link-pointer";
import { LocalFileIO } from "../../../src/storage/local-file-io";
import { findModifiedPartitions } from "../../../src/planner/state/manifest";
import { createTempDirectory, writeFiles } from "../../support/files";
import { getErrorMessage } from "../../support/lakes";

const columns = ["id", "year", "day"].map((name) => ({ name, type: "int" }));
const TABLE: any = { name: "trusted.t", columns, partitionBy: ["year", "day"] };

function createStores(table: any, locations: { table: string; work: string }) {
  const fileIO = new LocalFileIO();
  return new TableStores(table, fileIO, locations, new HardLinkPointer(fileIO, locations.table));
}

describe("the Parquet store", () => {
  let connection: any;
  before(async () => void (connection = await (await openDatabase(createTempDirectory())).connect()));

  function createTable(table = TABLE) {
    const root = createTempDirectory();
    const locations = { table: join(root, "t"), work: join(root, "work") };
    const stores = createStores(table, locations);
    const store = stores.plannedStore;
    const prepare = async (runDate: string, ...days: number[]) => {
      const baseSnapshot = await store.open();
      const rows = `SELECT 1 AS id, 2026 AS year, unnest([${days}]::INT[]) AS day`;
      const addedFiles = await store.stage(connection, rows, { sortBy: [], fileName: "a.parquet" });
      const manifest: any = { version: 1, runDate, committedAt: `${runDate}T00:00:00Z`, rows: days.length };
      return () =>
        store.commit(connection, { baseSnapshot, addedFiles, removedFiles: baseSnapshot?.files ?? [], manifest });
    };
    const replace = async (runDate: string, ...days: number[]) => (await prepare(runDate, ...days))();
    const keys = async () => (await store.open())?.files.map(({ key }) => key);
    return { locations, stores, store, prepare, replace, keys };
  }

  it("fails to read a table with a broken link instead of omitting its rows, and can replace it", async () => {
    const { locations, store, replace, keys } = createTable();
    await replace("2026-01-01", 1);
    symlinkSync(join(locations.work, "missing.parquet"), join(locations.table, "year=2026/day=1/b.parquet"));
    const { files } = (await store.open())!;
    expect(await getErrorMessage(store.buildReadQuery(connection, files))).to.include("b.parquet");
    await replace("2026-01-02", 1);
    expect(await keys()).to.deep.equal(["year=2026/day=1/a.parquet"]);
  });

  it("replaces a file of the same name, and deletes the directory of a removed partition", async () => {
    const { locations, store, replace, keys } = createTable();
    await replace("2026-01-01", 1, 2);
    await replace("2026-01-02", 3, 2);
    expect(await keys()).to.deep.equal(["year=2026/day=2/a.parquet", "year=2026/day=3/a.parquet"]);
    expect(readdirSync(join(locations.table, "year=2026"))).to.deep.equal(["day=2", "day=3"]);
    expect(readdirSync(locations.work)).to.deep.equal(["manifest.json"]);
    const snapshot = (await store.open())!;
    expect(findModifiedPartitions(snapshot.manifest!, snapshot.files)).to.deep.equal([]);
    expect(await store.getLayout(connection, snapshot)).to.deep.equal({ columns, partitionBy: ["year", "day"] });
    expect((await store.getHistory()).map(({ runDate, current }) => [runDate, current])).to.deep.equal([
      ["2026-01-02", true],
      ["2026-01-01", false],
    ]);
  });

  it("distinguishes a table with no rows from one whose files were deleted", async () => {
    const { locations, store, replace, keys } = createTable();
    expect([await keys(), await store.getHistory()]).to.deep.equal([undefined, undefined]);
    await replace("2026-01-01", 1);
    await replace("2026-01-02");
    expect([await keys(), readdirSync(locations.table)]).to.deep.equal([[], []]);
    await replace("2026-01-03", 1);
    rmSync(locations.table, { recursive: true });
    expect(await keys()).to.equal(undefined);
  });

  it("lists just the files that Athena would", async () => {
    const { locations, keys } = createTable();
    const names = ["_SUCCESS", ".a.crc", "_temporary/a", "data/a", "metadata/a", "year=1/data", "a_b.c"];
    writeFiles(locations.table, Object.fromEntries(names.map((name) => [name, ""])));
    expect(await keys()).to.deep.equal(["a_b.c", "year=1/data"]);
  });

  it("commits nothing over files that changed meanwhile, and discards what was staged", async () => {
    const { locations, stores, prepare, replace, keys } = createTable();
    await replace("2026-01-01", 1);
    const commit = await prepare("2026-01-02", 2);
    utimesSync(join(locations.table, "year=2026/day=1/a.parquet"), 0, 0);
    expect(await getErrorMessage(commit())).to.include("its files were changed");
    await stores.recover();
    expect(await keys()).to.deep.equal(["year=2026/day=1/a.parquet"]);
    expect(readdirSync(locations.work)).to.deep.equal(["manifest.json"]);
  });

  it("completes a journal of version 1, and removes nothing for one that it cannot complete", async () => {
    const { locations, store, keys } = createTable();
    const recover = (version: number, ...add: string[]) => {
      writeFiles(locations.work, {
        "commit.json": JSON.stringify({ version, staged: "staged/", add, remove: ["old"] }),
      });
      return store.recover();
    };
    writeFiles(locations.table, { old: "", moved: "" });
    writeFiles(locations.work, { "staged/waiting": "" });
    expect(await getErrorMessage(recover(3, "waiting"))).to.include("is of version 3, from a later release");
    expect(await getErrorMessage(recover(1, "lost"))).to.include("lost is missing");
    expect(await keys()).to.deep.equal(["moved", "old"]);
    await recover(1, "moved", "waiting");
    await recover(1, "moved", "waiting");
    expect([await keys(), readdirSync(locations.work)]).to.deep.equal([["moved", "waiting"], []]);
  });

  it("fails if two partitions map to one directory", async () => {
    const { store } = createTable({
      ...TABLE,
      columns: ["id", "key"].map((name) => ({ name, type: "string" })),
      partitionBy: ["key"],
    });
    const query = "SELECT 'a' AS id, unnest(['a', NULL, '__HIVE_DEFAULT_PARTITION__']) AS key";
    expect(await getErrorMessage(store.stage(connection, query, { sortBy: [], fileName: "a.parquet" }))).to.include(
      "two partitions map to the same directory, key=__HIVE_DEFAULT_PARTITION__/",
    );
  });

  it("has no earlier versions, and suggests Iceberg", async () => {
    const { store } = createTable();
    expect(await getErrorMessage(store.open({ snapshot: "1" }))).to.include('Set tableFormat: "iceberg"');
    expect(await getErrorMessage(store.rollback({ snapshot: "1" }))).to.include('Set tableFormat: "iceberg"');
    expect(() => createTable({ ...TABLE, tableFormat: "delta" })).to.throw('the unknown format "delta"');
  });

  it("is dropped once Iceberg has a later commit, and not before", async () => {
    const { locations, replace, keys } = createTable();
    const iceberg = createStores({ ...TABLE, tableFormat: "iceberg" }, locations);
    await replace("2026-01-01", 1);
    await iceberg.recover();
    expect((await iceberg.open())!.snapshot.manifest!.runDate).to.equal("2026-01-01");
    const manifest: any = { version: 1, runDate: "2026-01-02", committedAt: "2026-01-02T00:00:00Z" };
    await iceberg.plannedStore.commit(connection, {
      baseSnapshot: undefined,
      addedFiles: [],
      removedFiles: [],
      manifest,
    });
    const parquet = createStores(TABLE, locations);
    expect((await parquet.open())!.snapshot.manifest!.runDate).to.equal("2026-01-02");
    await parquet.recover();
    expect([await keys(), existsSync(join(locations.work, "manifest.json"))]).to.deep.equal([undefined, false]);
    expect((await parquet.open())!.snapshot.manifest!.runDate).to.equal("2026-01-02");
  });
});
