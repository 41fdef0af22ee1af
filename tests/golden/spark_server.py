"""Answers statements as Spark's own suite prints them: one JSON string a line in, or null to drop every table."""

import json
import re
import sys

from pyspark.sql import SparkSession

from datalake_runtime.executor.session import open_session

FAST_SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Duser.timezone=UTC",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.datetime.java8API.enabled": "true",
}


def drop_tables(spark):
    for table in spark.sql("show tables").collect():
        for kind in ("table", "view"):
            run_statement(spark, f"drop {kind} if exists `{table.tableName}`")


def run_statement(spark, statement):
    try:
        frame = spark._jsparkSession.sql(statement)
        printer = spark._jvm.org.apache.spark.sql.execution.HiveResult
        lines = printer.hiveResultString(frame.queryExecution().executedPlan())
        return {"schema": frame.schema().catalogString(), "output": lines.mkString("\n").rstrip(" \t\r\n")}
    except Exception as error:  # A statement that Spark rejects is an answer too.
        java = getattr(error, "java_exception", None)
        return {"error": re.sub(r".*\.", "", java.getClass().getName()) if java else type(error).__name__}


def main():
    SparkSession.builder.master("local[1]").config(map=FAST_SETTINGS).getOrCreate().sparkContext.setLogLevel("OFF")
    spark = open_session()
    for line in sys.stdin:
        statement = json.loads(line)
        print(json.dumps(run_statement(spark, statement) if statement else drop_tables(spark)), flush=True)


if __name__ == "__main__":
    main()
