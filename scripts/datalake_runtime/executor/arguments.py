"""Parses a job's command line, as Glue writes it."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import LakeError, suggest_name


class Arguments(dict[str, str]):
    """Values by name, without the leading dashes."""

    def __missing__(self, name: str) -> str:
        user_arguments = (key for key in self if not key.startswith("datalake-"))
        raise LakeError(
            f'The job has no argument "{name}". Add it to the job\'s arguments. {suggest_name(name, user_arguments)}'
        )


def parse_arguments(argv: Sequence[str]) -> Arguments:
    """Glue mixes `--name value`, `--name=value` and bare flags, and adds positional arguments, which are ignored."""
    arguments = Arguments()
    for argument, next_argument in zip(argv, [*argv[1:], "--"], strict=False):
        if argument.startswith("--"):
            name, equals, value = argument[2:].partition("=")
            arguments[name] = value if equals or next_argument.startswith("--") else next_argument
    return arguments
