"""The encodings in which people save text."""

import codecs

_MARKS = (  # UTF-32 comes first, since its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


_ZEROS_IN_UTF16 = 0.25  # a share of the bytes: Latin letters give a half in UTF-16, and none in UTF-8


def detect_encoding(start: bytes) -> str:
    """The encoding of a file, from its first bytes.

    Numbers read the same in every Windows code page, so any text that is not Unicode counts as 1252.
    """
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if start.count(0) > _ZEROS_IN_UTF16 * len(start):
        zeros_come_second = start[1::2].count(0) > start[::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"
    decoder = codecs.getincrementaldecoder("utf-8")()  # which accepts a last character that is cut short
    try:
        decoder.decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """The text of a whole file; what cannot be read becomes a replacement character."""
    return data.decode(detect_encoding(data), errors="replace")
