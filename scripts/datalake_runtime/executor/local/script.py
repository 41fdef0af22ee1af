"""Runs a user's script as Glue would: `python -m datalake_runtime.executor.local.script FILE --name value ...`."""

from __future__ import annotations

import runpy
import sys
import sysconfig
import traceback
from pathlib import Path

from ...errors import format_error
from .channel import Channel

_LIBRARY_PATHS = (
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("purelib"),
    str(Path(__file__).parents[2]),
    "<frozen",
)


def main() -> None:
    channel = Channel()
    sys.argv = sys.argv[1:]
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as exit_request:
        if exit_request.code:
            channel.send({"failure": f"{sys.argv[0]} exited with {exit_request.code!r}."})
    except Exception as error:
        channel.send({"failure": _format_script_error(error)})


def _format_script_error(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name == "awsglue":
        return (
            f"{sys.argv[0]} imports awsglue, which exists only on Glue, where the script runs as it is. "
            "To run it here too, use datalake_runtime.Job in place of GlueContext."
        )
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(_LIBRARY_PATHS)
    ]
    locations = "".join(f"\n  at {frame.filename}:{frame.lineno}: {frame.line}" for frame in reversed(frames))
    hint = ". Add it to the job's pipModules or Python files." if isinstance(error, ModuleNotFoundError) else ""
    return format_error(error) + hint + locations


if __name__ == "__main__":
    main()
