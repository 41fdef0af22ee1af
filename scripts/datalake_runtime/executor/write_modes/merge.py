"""Rewrites only the files that contain a changed key."""

from __future__ import annotations

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ...planner.plan import CHANGES, MATCHED, STORED, TOMBSTONES, WINNERS, Column
from ...planner.state.destructive_changes import MISSING_TOMBSTONES_CHANGE
from ...readers.paths import escape_globs
from ...storage.stored_values import create_empty_rows
from ..input_tables import select_by_key
from .write_mode import WriteContext, WriteResult, exclude_files


def merge(context: WriteContext) -> WriteResult:
    session, base_snapshot = context.session, context.base_snapshot
    plan = session.step["merge"]
    if (base_snapshot.manifest or {}).get("tombstones") and not base_snapshot.tombstones:
        context.guard.reject_unless_accepted([MISSING_TOMBSTONES_CHANGE])
    session.create_temp_view(
        TOMBSTONES,
        lambda: _read_tombstones(session.lake.get_spark(), base_snapshot.tombstones, plan["tombstoneColumns"]),
    )
    session.register_files(STORED, base_snapshot.files, with_file=True)
    session.materialize(CHANGES, session.build_step_rows())
    session.materialize(MATCHED, session.query(plan["matched"]))
    session.materialize(WINNERS, session.query(plan["winners"]))
    tombstones = session.query(plan["tombstones"]).localCheckpoint()

    removed_files = select_by_key(base_snapshot.files, (key for (key,) in session.query(plan["touched"]).collect()))
    session.register_files(STORED, removed_files, with_file=True)
    staged = session.stage_rows(session.query(plan["rows"]))
    added_files = staged if session.count_rows(staged) else []
    tombstone_count = tombstones.count()
    candidate_files = [*exclude_files(base_snapshot.files, removed_files), *added_files]
    return WriteResult(
        added_files,
        removed_files,
        candidate_files,
        {"tombstones": tombstone_count},
        tombstones if tombstone_count else None,
    )


def _read_tombstones(spark: SparkSession, files: list[str], columns: list[Column]) -> DataFrame:
    if not files:
        return create_empty_rows(spark, {"columns": columns})
    rows = spark.read.parquet(*escape_globs(files))
    values = [(F.col(column["name"]) if column["name"] in rows.columns else F.lit(None), column) for column in columns]
    return rows.select([value.cast(column["type"]).alias(column["name"]) for value, column in values])
