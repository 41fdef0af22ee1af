"""Reads external files with Spark's own readers, after validating that those return the right rows.

Spark's readers silently match CSV columns by position, split quoted line breaks, read only the first JSON record on a
line, and round or drop values that do not fit. So one regular expression first matches every line of every file, many
times faster than parsing would. A file that does not match is left to the Python parsers.
"""
