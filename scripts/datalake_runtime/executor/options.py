"""The options of a run, from the job's arguments or else from the properties of its workflow run."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime

from ..aws.clients import get_glue_client
from ..errors import LakeError
from ..results import log
from .arguments import Arguments

_RUN_DATE = "datalake-run-date"


@dataclass(frozen=True)
class RunOptions:
    run_date: date
    """The same for all jobs of a workflow run and all attempts of a job run, even across midnight."""

    force: bool
    accept_loss: frozenset[str]
    convert: frozenset[str]
    full_refresh: frozenset[str]
    """Tables, or `*` for all."""

    job_run_id: str | None
    """Glue's id of this attempt."""


def resolve_options(arguments: Arguments) -> RunOptions:
    provided = {**_get_inherited_options(arguments), **{name: value for name, value in arguments.items() if value}}
    force = provided.get("datalake-force", "false")
    if force not in ("true", "false"):
        raise LakeError(f'datalake-force is "{force}". Write true or false.')
    return RunOptions(
        run_date=_parse_date(provided.get(_RUN_DATE) or _format_utc_date(datetime.now(UTC))),
        force=force == "true",
        accept_loss=_parse_tables(provided, "datalake-accept-loss"),
        convert=_parse_tables(provided, "datalake-convert"),
        full_refresh=_parse_tables(provided, "datalake-full-refresh", allows_all=True),
        job_run_id=arguments.get("JOB_RUN_ID"),
    )


def _parse_tables(provided: Mapping[str, str], option: str, *, allows_all: bool = False) -> frozenset[str]:
    """The names are not checked against the plan, since they may belong to other jobs in the workflow."""
    names = frozenset(filter(None, map(str.strip, provided.get(option, "").lower().split(","))))
    for name in names:
        if not re.fullmatch(r"\w+\.\w+", name) and not (allows_all and name == "*"):
            raise LakeError(
                f'{option} has "{name}", which is not a table name. Write database.table, separated by commas.'
            )
    return names


def _parse_date(text: str) -> date:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
    except ValueError:
        pass
    raise LakeError(f'{_RUN_DATE} is "{text}", which is not a date. Write it as YYYY-MM-DD.')


def _get_inherited_options(arguments: Arguments) -> dict[str, str]:
    workflow_run = arguments.get("WORKFLOW_RUN_ID")
    first_attempt, is_retry, _ = arguments.get("JOB_RUN_ID", "").partition("_attempt_")
    if not workflow_run and (not is_retry or arguments.get(_RUN_DATE)):
        return {}
    glue = get_glue_client()
    try:
        if workflow_run:
            run = glue.get_workflow_run(Name=arguments["WORKFLOW_NAME"], RunId=workflow_run)["Run"]
            properties = run.get("WorkflowRunProperties", {})
            return {**properties, _RUN_DATE: properties.get(_RUN_DATE) or _format_utc_date(run["StartedOn"])}
        attempt = glue.get_job_run(JobName=arguments["JOB_NAME"], RunId=first_attempt)["JobRun"]
        return {_RUN_DATE: _format_utc_date(attempt["StartedOn"])}
    except glue.exceptions.ClientError as error:
        # A user's own workflow or role may not grant this action.
        if error.response["Error"]["Code"] != "AccessDeniedException":
            raise
        log.warning(
            "The run uses its arguments and today's date, because its role lacks glue:%s.", error.operation_name
        )
        return {}


def _format_utc_date(moment: datetime) -> str:
    return moment.astimezone(UTC).date().isoformat()
