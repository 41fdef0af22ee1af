"""Runs jobs, as src/executor does."""
