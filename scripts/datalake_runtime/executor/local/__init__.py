"""Runs jobs locally, for `datalake run --engine spark`. Glue does not use this package."""
