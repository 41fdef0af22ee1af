"""The parsers of the file formats. ../records.py chooses among them."""
