"""JSON is read in chunks, whose boundaries may be anywhere."""

import itertools
import json

import pytest

from datalake_runtime.readers.formats import json_records
from datalake_runtime.readers.formats.json_records import JsonRecords

RECORDS = [{"n": -12.5e10, "s": 'a "long" text, 😀 ]' * 3, "b": [True, None]}, 1234567890123456789012, "x", {}]


@pytest.mark.parametrize("size", range(1, 40))
def test_gives_the_same_records_for_chunks_of_any_size(monkeypatch, size):
    monkeypatch.setattr(json_records, "_CHUNK_CHARACTERS", size)
    text = json.dumps({"before": [1], "data": {"items": RECORDS}, "after": "}"}, indent=1) * 2
    chunks = (text[start : start + size] for start in range(0, len(text), size))
    records = JsonRecords(chunks, ["data", "items"])
    found = [(record, records.line) for record in records]
    assert found == list(zip(RECORDS * 2, [7, 15, 16, 17, 27, 35, 36, 37], strict=True))


def test_gives_the_first_items_of_a_list_before_it_ends():
    endless = itertools.chain(['{"items":['], itertools.repeat('{"n":1},'))
    assert list(itertools.islice(JsonRecords(endless, ["items"]), 2)) == [{"n": 1}, {"n": 1}]


@pytest.mark.parametrize("text", ['[{"n":1},', '[{"n":1}', '{"n":"a', '{"n":1}]', '[{"n":1} {"n":2}]'])
def test_fails_on_text_that_is_truncated_or_malformed(text):
    with pytest.raises(ValueError, match="this is not JSON"):
        list(JsonRecords(iter([text]), []))


@pytest.mark.parametrize("escape", [r"\ud800", r"\uDC00", r"\ud83d\ud83d\ude00", r"\ude00\ud83d"])
def test_fails_at_the_line_of_an_unpaired_surrogate(escape):
    records = JsonRecords(iter([f'{{"s":"a"}}\n{{"n":"\\n",\n"s":"a{escape}b"}}\n']), [])
    with pytest.raises(ValueError, match="unpaired surrogate") as error:
        list(records)
    assert (str(error.value)[:6], records.line) == (escape[:6], 3)


def test_reads_a_surrogate_pair_and_an_escaped_backslash():
    assert list(JsonRecords(iter([r'"\uD83D\ude00 \\ud800 \u00e9"']), [])) == ["😀 \\ud800 é"]
