"""Stores built tables, as src/storage does."""
