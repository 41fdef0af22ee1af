"""Runs Spark SQL statements: one JSON string per line on stdin, one JSON result per line on stdout."""

import json
import logging
import sys
from typing import Any

from pyspark.sql import SparkSession

JSON_OPTIONS = (
    "map('ignoreNullFields', 'false', 'dateFormat', 'yyyy-MM-dd', 'timestampFormat', 'yyyy-MM-dd HH:mm:ss.SSSSSS', "
    "'timestampNTZFormat', 'yyyy-MM-dd HH:mm:ss.SSSSSS')"
)
SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.sql.globalTempDatabase": "cases",
    "spark.sql.ansi.enabled": "true",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.legacy.timeParserPolicy": "CORRECTED",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.adaptive.enabled": "false",
    # Case tables are evaluated as real tables are, by generated code, and not folded away by the optimizer.
    "spark.sql.optimizer.excludedRules": "org.apache.spark.sql.catalyst.optimizer.ConvertToLocalRelation",
}
# Otherwise Spark evaluates a shared subexpression outside try_eval, and its error fails the query.
TRY_EVAL_SETTINGS = {"spark.sql.subexpressionElimination.enabled": "false", "spark.sql.alwaysInlineCommonExpr": "true"}


def create_try_eval_session(spark: SparkSession) -> SparkSession:
    """Returns a session with `try_eval(x)`: Catalyst's TryEval, which is null for each row where `x` raises."""
    session = spark.newSession()
    for key, value in TRY_EVAL_SETTINGS.items():
        session.conf.set(key, value)
    jvm: Any = session._jvm
    catalyst = jvm.org.apache.spark.sql.catalyst
    class_tag = jvm.scala.reflect.ClassTag.apply(catalyst.expressions.TryEval._java_lang_class)
    builder = catalyst.analysis.FunctionRegistryBase.build("try_eval", jvm.scala.Option.empty(), class_tag)._2()
    session._jsparkSession.sessionState().functionRegistry().createOrReplaceTempFunction(
        "try_eval", builder, "internal"
    )
    return session


def run_statement(spark: SparkSession, statement: str) -> dict[str, Any]:
    frame = spark.sql(statement)
    if not frame.columns:
        return {"columns": [], "rows": []}
    numbered = frame.toDF(*(f"c{i}" for i in range(len(frame.columns))))
    lines = numbered.selectExpr(f"to_json(struct(*), {JSON_OPTIONS})").collect()
    rows = [json.loads(line, parse_int=str, parse_float=str, object_pairs_hook=list) for (line,) in lines]
    return {
        "columns": [{"name": field.name, "type": field.dataType.jsonValue()} for field in frame.schema],
        "rows": [[value for _, value in row] for row in rows],
    }


def main() -> None:
    logging.disable()  # PySpark logs each SQL error, and many cases expect one.
    spark = SparkSession.builder.master("local[1]").config(map=SETTINGS).getOrCreate()
    spark.sparkContext.setLogLevel("OFF")
    try_eval_session = create_try_eval_session(spark)
    for line in sys.stdin:
        statement = json.loads(line)
        try:
            response = run_statement(try_eval_session if "try_eval(" in statement else spark, statement)
        except Exception as error:  # A statement that Spark rejects is a result too.
            response = {"error": str(error)[:600]}
        print(json.dumps(response), flush=True)


if __name__ == "__main__":
    main()
