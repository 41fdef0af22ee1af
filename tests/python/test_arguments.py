import json
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from botocore.stub import Stubber

from datalake_runtime import LakeError
from datalake_runtime.aws.clients import get_glue_client
from datalake_runtime.executor.arguments import Arguments, parse_arguments
from datalake_runtime.executor.options import resolve_options
from datalake_runtime.planner.plan import parse_job_document

# 23:30 UTC on the 31st, as a client east of Greenwich would see it.
BEFORE_MIDNIGHT = datetime(2026, 1, 1, 8, 30, tzinfo=timezone(timedelta(hours=9)))
IN_WORKFLOW = Arguments(WORKFLOW_NAME="daily", WORKFLOW_RUN_ID="wr_1", JOB_NAME="job", JOB_RUN_ID="jr_1")


@pytest.fixture
def glue():
    with Stubber(get_glue_client()) as stubber:
        yield stubber
        stubber.assert_no_pending_responses()


def resolve_run_date(arguments):
    return resolve_options(arguments).run_date


def test_reads_the_command_line_that_glue_writes():
    argv = ["true", "--enable-metrics", "--offset", "-3", "--empty", "", "--where", "a=b c", "--x=1=2", "--last"]
    assert parse_arguments(argv) == {
        "enable-metrics": "",
        "offset": "-3",
        "empty": "",
        "where": "a=b c",
        "x": "1=2",
        "last": "",
    }


def test_names_the_nearest_argument():
    with pytest.raises(LakeError, match=r'no argument "treshold".*Did you mean "threshold"'):
        parse_arguments(["--threshold", "1"])["treshold"]


def test_rejects_an_unknown_plan_version():
    with pytest.raises(LakeError, match="has version 4, but this runtime requires version 3"):
        parse_job_document(json.dumps({"version": 4}).encode())


def test_the_run_date_is_today_in_utc(glue):
    before = datetime.now(UTC).date()
    assert before <= resolve_run_date(Arguments(JOB_RUN_ID="jr_1")) <= datetime.now(UTC).date()


def test_a_provided_run_date_wins(glue):
    glue.add_response("get_workflow_run", {"Run": {"StartedOn": BEFORE_MIDNIGHT}})
    assert resolve_run_date(Arguments({**IN_WORKFLOW, "datalake-run-date": "2020-02-29"})) == date(2020, 2, 29)


@pytest.mark.parametrize("text", ["2021-02-29", "20210228", "yesterday"])
def test_rejects_a_bad_run_date(text):
    with pytest.raises(LakeError, match="Write it as YYYY-MM-DD"):
        resolve_run_date(Arguments({"datalake-run-date": text}))


def test_a_job_takes_the_day_on_which_its_workflow_started(glue):
    glue.add_response("get_workflow_run", {"Run": {"StartedOn": BEFORE_MIDNIGHT}}, {"Name": "daily", "RunId": "wr_1"})
    assert resolve_run_date(IN_WORKFLOW) == date(2025, 12, 31)


def test_a_run_property_backfills_a_whole_workflow(glue):
    run = {"StartedOn": BEFORE_MIDNIGHT, "WorkflowRunProperties": {"datalake-run-date": "2024-05-06"}}
    glue.add_response("get_workflow_run", {"Run": run})
    assert resolve_run_date(IN_WORKFLOW) == date(2024, 5, 6)


def test_a_workflow_run_gives_the_options_that_the_arguments_do_not(glue):
    properties = {"datalake-accept-loss": "z.a", "datalake-full-refresh": "*", "datalake-force": "true"}
    glue.add_response("get_workflow_run", {"Run": {"StartedOn": BEFORE_MIDNIGHT, "WorkflowRunProperties": properties}})
    options = resolve_options(Arguments({**IN_WORKFLOW, "datalake-accept-loss": "z.b, Z.c"}))
    assert (options.accept_loss, options.convert, options.full_refresh) == ({"z.b", "z.c"}, set(), {"*"})
    assert options.force


@pytest.mark.parametrize(("name", "value"), [("accept-loss", "*"), ("convert", "orders"), ("force", "yes")])
def test_rejects_a_bad_option(name, value):
    with pytest.raises(LakeError, match=f"^datalake-{name} .*Write "):
        resolve_options(Arguments({f"datalake-{name}": value}))


def test_a_retry_takes_the_day_of_its_first_attempt(glue):
    glue.add_response("get_job_run", {"JobRun": {"StartedOn": BEFORE_MIDNIGHT}}, {"JobName": "job", "RunId": "jr_1"})
    assert resolve_run_date(Arguments(JOB_NAME="job", JOB_RUN_ID="jr_1_attempt_2")) == date(2025, 12, 31)


def test_warns_where_the_role_lacks_the_permission(glue, caplog):
    glue.add_client_error("get_workflow_run", "AccessDeniedException")
    assert resolve_run_date(IN_WORKFLOW) > date(2025, 12, 31)
    assert "lacks glue:GetWorkflowRun" in caplog.text


def test_does_not_guess_the_date_when_glue_fails(glue):
    glue.add_client_error("get_workflow_run", "InternalServiceException")
    with pytest.raises(get_glue_client().exceptions.InternalServiceException):
        resolve_run_date(IN_WORKFLOW)
