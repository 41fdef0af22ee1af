"""Reads datasets' files, as src/readers does."""
