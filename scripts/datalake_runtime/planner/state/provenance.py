"""The inputs of a build, and their comparison with the inputs of the stored table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..plan import StepPlan, TablePlan
from .manifest import StoredFile, TableState, compute_listing_digest, digest, find_modified_partitions
from .table_spec import accumulates_rows, build_table_spec

ENGINE = "spark"
SQL_SEMANTICS = "Spark 4.1, ANSI"

Provenance = dict[str, Any]
"""A manifest's `runDate`, `engine`, `shape`, `definition`, `sources` and `audit`."""


def compute_dataset_version(table: TablePlan, files: Iterable[StoredFile]) -> str:
    """Returns the digest that a reader's manifest records for a dataset."""
    return digest([table.get("signature", ""), compute_listing_digest(files)])


def build_provenance(table: TablePlan, step: StepPlan, versions: Mapping[str, str], run_date: str) -> Provenance:
    """`versions` has the version of each of the step's sources and check sources."""
    checks = [f"{check['severity']} {check['name']}" for check in step["checks"]]
    check_versions = [versions[name] for name in step["checkSources"]]
    return {
        "runDate": run_date,
        "engine": ENGINE,
        "shape": build_table_spec(table, step),
        "definition": step["definition"],
        "sources": {name: versions[name] for name in step["sources"]},
        "audit": digest([SQL_SEMANTICS, step["audit"]["sql"], *checks, *check_versions]),
    }


def is_up_to_date(step: StepPlan, provenance: Provenance, manifest: TableState, files: Iterable[StoredFile]) -> bool:
    """Returns true if a build would change nothing. Only an incremental table ignores the run date and engine."""
    if "query" not in step or step["volatile"] or step.get("volatileChecks"):
        return False
    compared = ["shape", "definition", "sources", "audit", *([] if "incremental" in step else ["runDate", "engine"])]
    return all(provenance[name] == manifest[name] for name in compared) and not find_modified_partitions(
        manifest, files
    )


def compute_fingerprint(step: StepPlan, provenance: Provenance, base_version: str, committed_at: str) -> str:
    """`base_version` is the version of the snapshot that the build started from."""
    return digest(
        [
            provenance["definition"],
            *(provenance["sources"][name] for name in step["sources"]),
            provenance["runDate"] if step["usesRunDate"] else "",
            base_version if accumulates_rows(provenance["shape"]) else "",
            committed_at if step["volatile"] or "query" not in step else "",
        ]
    )
