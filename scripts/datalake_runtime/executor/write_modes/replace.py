"""Replaces all stored rows."""

from __future__ import annotations

from .write_mode import WriteContext, WriteResult


def replace(context: WriteContext) -> WriteResult:
    added_files = context.session.stage_rows(context.session.build_step_rows())
    return WriteResult(added_files, removed_files=context.base_snapshot.files, candidate_files=added_files)
