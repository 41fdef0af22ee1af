"""Iceberg tables, through Iceberg's own runtime."""
