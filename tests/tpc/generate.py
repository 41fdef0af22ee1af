"""Writes a benchmark's tables as Parquet. Arguments: generator, scale, output directory, and SQL files to run first."""

import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb


def generate_tpcds(database, scale):
    extensions = files("duckdb_extension_tpcds") / "extensions" / f"v{duckdb.__version__}"
    database.load_extension(str(extensions / "tpcds.duckdb_extension"))
    database.execute(f"call dsdgen(sf = {float(scale)})")


def generate_tpch(database, scale):
    with TemporaryDirectory() as directory:
        generator = Path(sys.executable).with_name("tpchgen-cli")
        subprocess.run([generator, "parquet", "-s", scale, "--output-dir", directory], check=True)
        for file in Path(directory).glob("*.parquet"):
            database.read_parquet(str(file)).to_table(file.stem)


generator, scale, output_directory, *scripts = sys.argv[1:]
database = duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})
{"tpcds": generate_tpcds, "tpch": generate_tpch}[generator](database, scale)
for script in scripts:
    database.execute(Path(script).read_text())
for (table,) in database.sql("select table_name from duckdb_tables() where schema_name = current_schema()").fetchall():
    database.sql(f'from "{table}"').write_parquet(str(Path(output_directory) / f"{table}.parquet"))
