from datetime import date
from decimal import Decimal

import pytest

from datalake_runtime import LakeError
from datalake_runtime.errors import format_error
from datalake_runtime.planner.state.partitions import format_partition_path
from datalake_runtime.schema import cast_to_columns


def cast(spark, expression, type_name):
    return cast_to_columns(spark.sql(f"select {expression} as v"), [{"name": "v", "type": type_name}]).collect()[0][0]


@pytest.mark.parametrize(
    ("expression", "type_name", "expected"),
    [
        ("'22'", "int", 22),
        ("127.9d", "tinyint", 127),
        ("-128.9", "tinyint", -128),
        ("2147483647L", "int", 2147483647),
        ("9007199254740993.5", "bigint", 9007199254740993),
        ("1.005", "decimal(3,2)", Decimal("1.01")),
        ("double('inf')", "float", float("inf")),
        ("'0001-01-01'", "date", date(1, 1, 1)),
        ("cast(null as string)", "int", None),
        ("null", "array<struct<a:int>>", None),
        ("array('1', null)", "array<int>", [1, None]),
        ("map('1', 2L)", "map<int,string>", {1: "2"}),
        ("named_struct('B', '2', 'a', 1)", "struct<a:int,b:int>", (1, 2)),
        ("array(named_struct('b', 2, 'a', 1), null)", "array<struct<a:int,b:int>>", [(1, 2), None]),
    ],
)
def test_casts_what_fits(spark, expression, type_name, expected):
    assert cast(spark, expression, type_name) == expected


@pytest.mark.parametrize(
    ("expression", "type_name", "message"),
    [
        ("'abc'", "int", 'Column "v" holds "abc", which does not fit int.'),
        ("'22.5'", "int", 'Column "v" holds "22.5", which does not fit int.'),
        ("date'2020-01-01'", "int", 'Column "v" is date, which cannot be cast to int.'),
        ("128", "tinyint", 'Column "v" holds "128", which does not fit tinyint.'),
        ("-9223372036854775808L", "int", 'Column "v" holds "-9223372036854775808"'),
        # Java 17 prints one more digit than Java 25.
        ("2147483648f", "int", 'Column "v" holds "2.1474836'),
        ("1e30bd", "bigint", 'Column "v" holds "1000000000000000000000000000000"'),
        ("double('nan')", "int", 'Column "v" holds "NaN"'),
        ("1e39d", "float", 'Column "v" holds "1.0E39"'),
        ("10.0", "decimal(2,1)", 'Column "v" holds "10.0"'),
        ("'31/12/2020'", "date", 'Column "v" holds "31/12/2020"'),
        ("array(named_struct('a', 'x'))", "array<struct<a:int>>", 'Column "v[].a" holds "x"'),
        ("named_struct('a', 1)", "struct<b:int>", 'Column "v.b" is missing.'),
        ("array(1)", "int", 'Column "v" is array<int>, which cannot be cast to int.'),
    ],
)
def test_names_the_column_of_what_does_not_fit(spark, expression, type_name, message):
    with pytest.raises(Exception, match="Column") as raised:
        cast(spark, expression, type_name)
    assert format_error(raised.value).startswith(message)
    assert "\n" not in format_error(raised.value)


def test_matches_columns_by_name(spark):
    rows = cast_to_columns(
        spark.sql("select 2 as B, 1 as a"), [{"name": "a", "type": "int"}, {"name": "b", "type": "bigint"}]
    )
    assert rows.schema.simpleString() == "struct<a:int,b:bigint>"
    assert rows.collect() == [(1, 2)]


def test_reports_every_mismatched_column(spark):
    planned = [{"name": "title", "type": "int"}, {"name": "id", "type": "int"}]
    with pytest.raises(LakeError, match=r'"title" is missing.*"titel" is not declared. Did you.*"id" appears twice'):
        cast_to_columns(spark.sql("select 1 as titel, 2 as id, 3 as ID"), planned)


def test_names_partition_directories_as_spark_does(spark):
    catalyst = spark._jvm.org.apache.spark.sql.catalyst
    for value in ["".join(map(chr, range(1, 128))), "São Paulo 東京", "", None]:
        expected = catalyst.catalog.ExternalCatalogUtils.getPartitionPathString("k", value)
        assert format_partition_path(["k"], [value]) == f"{expected}/"
