"""Decodes text strictly in the declared encoding, and gives the same text as src/readers/text/encodings.ts."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial

from ..errors import LakeError

_CODECS = {
    "big5": "cp950",
    "gbk": "gb18030",
    "iso-8859-8-i": "iso8859-8",
    "shift_jis": "cp932",
    "windows-874": "cp874",
    "x-mac-cyrillic": "mac-cyrillic",
}
"""By WHATWG name, where Python does not know the name or means a smaller character set by it."""

_TRANSLATIONS = {
    "euc_jp": str.maketrans("\u301c\u2016\u2212\xa2\xa3\xac", "\uff5e\u2225\uff0d\uffe0\uffe1\uffe2"),
    "koi8-u": str.maketrans("\u255d\u256c", "\u045e\u040e"),
}
"""By codec: the characters that Python maps differently from TextDecoder."""

# In order, because UTF-32's little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16le",
    codecs.BOM_UTF16_BE: "utf-16be",
}
_INSPECTED_BYTES = 4096

# No codec yields a lone surrogate, so one can stand for invalid bytes until their line is known.
_INVALID = "\udfff"
_MARK_INVALID = "datalake-mark-invalid"
_UNASSIGNED = re.compile(f"[{_INVALID}\x80-\x9f\ue000-\uf8ff]")
# Excludes the user-defined characters, which Shift JIS assigns.
_UNASSIGNED_IN_SHIFT_JIS = re.compile(f"[{_INVALID}\x80-\x9f\ue758-\uf8ff]")


def _mark_invalid(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    # Python's GB18030 lacks the one-byte euro sign of Windows.
    if error.encoding == "gb18030" and error.object[error.start] == 0x80:
        return "€", error.start + 1
    return _INVALID, error.end


codecs.register_error(_MARK_INVALID, _mark_invalid)


def get_codec(encoding: str) -> str:
    """Returns Python's name for the plan's `encoding`."""
    return codecs.lookup(_CODECS.get(encoding, encoding)).name


def decode_block(block: bytes, encoding: str) -> str | None:
    """Returns None if `block` is not valid in `encoding`."""
    codec = get_codec(encoding)
    return _validate(block.decode(codec, _MARK_INVALID), codec)


def decode_lines(content: io.BufferedReader, encoding: str, label: str, max_length: int = -1) -> Iterator[str]:
    """Yields lines with their endings. A line longer than `max_length` is yielded in several parts."""
    content.read(check_byte_order_mark(content.peek(), encoding, label))
    codec, line = get_codec(encoding), 1
    reader = io.TextIOWrapper(content, codec, _MARK_INVALID, newline="")
    for part in iter(partial(reader.readline, max_length), ""):
        if (text := _validate(part, codec)) is None:
            first, second, *_ = (name for name in ("utf-8", "windows-1252", "shift_jis") if name != encoding)
            raise LakeError(
                f"{label}, line {line}: this is not valid {encoding}. "
                f'Set encoding to the one that the file was saved in, such as "{first}" or "{second}".'
            )
        yield text
        line += text.endswith(("\n", "\r"))


def check_byte_order_mark(head: bytes, encoding: str, label: str) -> int:
    """Returns the length of the byte order mark. Raises if `head` is evidently in another Unicode encoding."""
    mark = next((mark for mark in _BYTE_ORDER_MARKS if head.startswith(mark)), b"")
    evident = _BYTE_ORDER_MARKS.get(mark)
    if not evident and not encoding.startswith("utf-16"):
        evident = _recognize_utf16(head[:_INSPECTED_BYTES], label)
    if evident and evident != encoding:
        hint = "Save it as UTF-8." if evident == "utf-32" else f'Set encoding to "{evident}".'
        raise LakeError(f'{label}, line 1: the file is {evident}, but encoding is "{encoding}". {hint}')
    return len(mark)


def _recognize_utf16(head: bytes, label: str) -> str | None:
    """ASCII text in UTF-16 is also valid UTF-8, with a NUL beside each character, so no codec would reject it."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if not head or even + odd < len(head) / 20:
        return None
    if min(even, odd) < max(even, odd) / 4:
        return "utf-16le" if odd > even else "utf-16be"
    raise LakeError(f"{label}: the file is not text: it contains NUL bytes. Save it as CSV or JSON, or set encoding.")


def _validate(text: str, codec: str) -> str | None:
    if text.isascii():
        return text
    if codec.startswith("utf-"):
        return None if _INVALID in text else text
    if (_UNASSIGNED_IN_SHIFT_JIS if codec == "cp932" else _UNASSIGNED).search(text):
        return None
    return text.translate(_TRANSLATIONS[codec]) if codec in _TRANSLATIONS else text
