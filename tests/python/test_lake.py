import json
from concurrent.futures import ThreadPoolExecutor

from datalake_runtime.executor.lake import Lake


def test_every_thread_that_builds_a_table_has_the_sessions_settings(spark, tmp_path):
    plan = tmp_path / "plan.json"
    plan.write_text(json.dumps({"version": 3, "lake": "lake", "job": "job", "tables": {}, "steps": []}))
    lake = Lake({"datalake-plan": str(plan), "datalake-zones": "{}", "datalake-databases": "{}"})
    lake.get_spark()

    def setting():
        settings = lake.get_spark()._jvm.org.apache.spark.sql.internal.SQLConf.get()
        return settings.getConfString("spark.sql.legacy.timeParserPolicy")

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(setting).result() == "CORRECTED"
