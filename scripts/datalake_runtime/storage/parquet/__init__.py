"""Hive-style Parquet tables."""
