import random
import sys

import pytest

from datalake_runtime.readers.formats.csv import Header
from datalake_runtime.readers.native import line_pattern
from datalake_runtime.readers.native.csv_lines import CsvLines
from datalake_runtime.readers.native.line_pattern import LinePattern
from datalake_runtime.readers.native.splits import Split, validate_splits

INTEGER = {"type": "bigint", "trim": True, "nulls": ["", "\\N", "—"], "pattern": r"-?(?:0|[1-9]\d{0,18})"}
TEXT = {"type": "string", "trim": False, "nulls": [""]}
NAMES = ("n", "a b*+", "(?>c")
MUTATIONS = [*"1a ,\t\"'\\\r\n\0é😀\u2003\ufeff", '""', "\r\n", ""]


def create_pattern(delimiter=",", quote='"', escape='"', line_end="\n", multi_line=False):
    leaves = zip(NAMES, (INTEGER, TEXT, TEXT), strict=True)
    fields = [{"name": name, "parser": {"kind": "value", "leaf": leaf}} for name, leaf in leaves]
    source_format = {"delimiter": delimiter, "quote": quote, "escape": escape, "fields": fields}
    lines = CsvLines(source_format, Header(NAMES, (0, 1, 2), 1), line_end, multi_line)
    return LinePattern(lines.build_pattern(), lines.excluded_pattern, is_csv=True)


@pytest.fixture
def match_with_both(monkeypatch):
    """Returns the unmatched text according to Python's engine and to RE2."""

    def match_with_each(pattern, text):
        for min_length in (sys.maxsize, 0):
            monkeypatch.setattr(line_pattern, "_MIN_RE2_TEXT_LENGTH", min_length)
            yield pattern.strip_matching_lines(text)

    return lambda pattern, text: list(match_with_each(pattern, text))


@pytest.mark.parametrize(
    "line", ["x,a,b", "1,a", "1,a,b,c", '1,"a"b,c', '1, "a",b', "1,a\0,b", ",\u2003,", '"","",', ",".join(NAMES)]
)
def test_both_engines_stop_at_a_line_that_spark_might_misread(match_with_both, line):
    rest = f"{line}\n2,c,d\n"
    assert match_with_both(create_pattern(), f'1,"a,""b""",é\n\n—, a"b,\n{rest}') == [rest, rest]
    assert match_with_both(create_pattern(), rest) == [rest, rest]


def test_a_blank_line_within_a_quoted_value_is_no_blank_row(match_with_both):
    assert match_with_both(create_pattern(multi_line=True), '1,"a\n,,\nb",c\n') == ["", ""]


def test_a_long_text_needs_no_python_pattern():
    pattern = create_pattern()
    assert pattern.strip_matching_lines("1,a,b\n" * 100_000 + "x\n") == "x\n"
    assert "_lines" not in vars(pattern)


def test_a_long_text_is_matched_where_pyarrow_does_not_load(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.compute", None)
    assert create_pattern().strip_matching_lines("1,a,b\n" * 100_000 + "x\n") == "x\n"


@pytest.mark.parametrize(
    "dialect",
    [{}, {"multi_line": True}, {"line_end": "\r\n", "escape": "\\"}, {"delimiter": "\t", "quote": "", "escape": ""}],
)
def test_both_engines_agree_on_corrupt_rows(match_with_both, dialect):
    rng, pattern = random.Random(1), create_pattern(**dialect)
    rows = [["1", "a", '"b,c"'], ["\\N", "", "é"], ["", " ", "x"], ["-20", '"a"', ""]]
    valid_text = "".join(dialect.get("delimiter", ",").join(row) + dialect.get("line_end", "\n") for row in rows)
    remaining_line_counts = set()
    for _ in range(1500):
        text = list(valid_text)
        for _ in range(rng.randint(1, 3)):
            text[rng.randrange(len(text) - 1)] = rng.choice(MUTATIONS)
        by_python, by_re2 = match_with_both(pattern, "".join(text))
        assert by_re2 == by_python, text
        remaining_line_counts.add(by_python.count("\n"))
    assert remaining_line_counts >= {0, 1, 2, 3, 4}


def test_long_json_of_only_integers_is_left_to_sparks_reader(tmp_path):
    file = tmp_path / "a.json"
    file.write_text('{"n":1}\n' * 100_000)
    fields = [{"name": "n", "keys": ["n"], "parser": {"kind": "value", "leaf": {**INTEGER, "nulls": [""]}}}]
    source_format = {"kind": "json", "encoding": "utf-8", "records": [], "fields": fields}
    ((_, layout),) = validate_splits(source_format, 2**25, [Split(str(file))])
    assert (layout.properties, layout.needs_rule) == ({("key", "n"): "n"}, set())
