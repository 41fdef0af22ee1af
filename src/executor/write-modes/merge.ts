import { CHANGES, MATCHED, STORED, TOMBSTONES, WINNERS } from "../../common/names";
import { countQueryRows } from "../../duckdb/json-values";
import type { MergePlan } from "../../planner/plan";
import { MISSING_TOMBSTONES_CHANGE } from "../../planner/state/destructive-changes";
import { buildEmptyQuery, buildParquetScan, buildTypedSelectList } from "../../storage/parquet-sql";
import { selectByKey } from "../input-tables";
import { getViewIdentifier } from "../step-session";
import { EMPTY_SNAPSHOT, excludeFiles, type WriteMode } from "./write-mode";

const NEXT_TOMBSTONES = "self.next_tombstones";

/** Rewrites only the files that contain a changed key. */
export const mergeChanges: WriteMode = async ({ session, baseSnapshot, guard }) => {
  const plan = session.step.merge as MergePlan;
  const { files, manifest } = baseSnapshot;
  const tombstonePaths = baseSnapshot === EMPTY_SNAPSHOT ? [] : await session.store.getTombstonePaths(baseSnapshot);
  if (manifest?.tombstones && tombstonePaths.length === 0) guard.rejectUnlessAccepted([MISSING_TOMBSTONES_CHANGE]);
  const storedTombstones =
    tombstonePaths.length > 0 ? ` UNION ALL BY NAME FROM ${buildParquetScan(tombstonePaths)}` : "";
  await session.createTempView(
    TOMBSTONES,
    `SELECT ${buildTypedSelectList(plan.tombstoneColumns)} FROM (${buildEmptyQuery(plan.tombstoneColumns)}${storedTombstones})`,
  );
  await session.registerFiles(STORED, files);
  await session.materialize(CHANGES, session.buildStepQuery());
  await session.materialize(MATCHED, session.compile(plan.matched));
  await session.materialize(WINNERS, session.compile(plan.winners));
  await session.materialize(NEXT_TOMBSTONES, session.compile(plan.tombstones));

  const changedKeys = await session.queryAsStrings(session.compile(plan.touched));
  const removedFiles = selectByKey(files, changedKeys.flat() as string[]);
  await session.registerFiles(STORED, removedFiles);
  const stagedFiles = await session.stageRows(session.compile(plan.rows));
  const addedFiles = (await session.countRows(stagedFiles)) > 0 ? stagedFiles : [];
  const tombstoneQuery = `SELECT * FROM ${getViewIdentifier(NEXT_TOMBSTONES)}`;
  const tombstoneCount = await countQueryRows(session.connection, tombstoneQuery);
  return {
    addedFiles,
    removedFiles,
    candidateFiles: [...excludeFiles(files, removedFiles), ...addedFiles],
    manifestFields: { tombstones: tombstoneCount },
    tombstoneQuery: tombstoneCount > 0 ? tombstoneQuery : undefined,
  };
};
