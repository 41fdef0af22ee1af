"""External order files to Parquet, as hand-written PySpark: the schema given, and no checks. Usage: FORMAT DATA OUT"""

import sys

from pyspark.sql import SparkSession

FORMAT, DATA, OUT = sys.argv[1:]
SCHEMA = """id long, customer_id long, ordered_at timestamp, ship_date date, status string, city string,
    quantity long, amount decimal(18,2), weight double, is_gift boolean, note string"""

spark = SparkSession.builder.config("spark.sql.session.timeZone", "UTC").getOrCreate()
spark.conf.set("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS")
spark.read.load(DATA, FORMAT, SCHEMA, header=True, escape='"').write.parquet(f"{OUT}/orders")
