"""Builds a lake's tables on Spark. The public API is `Job` and `LakeError`."""

from typing import TYPE_CHECKING

from .errors import LakeError

__all__ = ["Job", "LakeError"]

if TYPE_CHECKING:
    from .executor.job import Job
else:

    def __getattr__(name: str) -> type:
        """Imports `Job` lazily, so that executors, which only read files, do not compile the whole runtime."""
        if name != "Job":
            raise AttributeError(f"datalake_runtime has no {name}")
        from .executor.job import Job

        return Job
