"""From the bytes of a text file to rows of cells, whatever its encoding and its separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from ipmwidgets.census.header import HEADER_WITHIN_ROWS, SEPARATORS, HeaderScore, Row, header_score
from ipmwidgets.errors import DataError

# A file may start with a byte-order mark, which names its encoding. UTF-32 is tried first, because
# one of its marks begins with a mark of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# In UTF-16 every other byte of Latin text is zero, while in UTF-8 none is. So UTF-16 with no mark
# is recognised by having more than a third of zeros among its first bytes.
_BYTES_SAMPLED = 200
_SHARE_OF_ZEROS_IN_UTF16 = 1 / 3
# The separator is judged from the start of the file alone, so that a large file is not slow.
_CHARACTERS_SAMPLED = 200_000
_CHARACTERS_SAMPLED_PER_LINE = 20_000


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return a file's text. If its encoding has to be guessed, add a note that says so."""
    encoding = _choose_encoding(content, encoding)
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding is not None:
            raise DataError(
                f"The file cannot be read as {encoding} ({error}). Save it as CSV UTF-8."
            ) from None
        text = content.decode("cp1252", errors="backslashreplace")
        notes.append(
            "The file is not UTF-8 and was read as Western European (cp1252). If letters look "
            'wrong, give its encoding, as in encoding="cp1250".'
        )
    if "\0" in text:
        raise DataError(
            "This is neither a text file nor an .xlsx workbook. "
            "Open it in a spreadsheet and save it as .csv or .xlsx."
        )
    return text


def _choose_encoding(content: bytes, given: str | None) -> str | None:
    """Return the encoding that the file declares, or else the encoding that the user has `given`.

    Failing both, return UTF-16 if the bytes look like it, and otherwise None.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if given is not None:
        return given

    sample = content[:_BYTES_SAMPLED]
    if sample.count(0) <= _SHARE_OF_ZEROS_IN_UTF16 * len(sample):
        return None
    zeros_come_second = sample[1::2].count(0) > sample[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def find_separator(text: str, expected: set[str]) -> str:
    """Return the separator that gives the most convincing header.

    `expected` has the columns that the user named, in the form that `header_score` takes.
    """
    lines = [line for line in text[:_CHARACTERS_SAMPLED].splitlines() if line.strip()]
    top = [line[:_CHARACTERS_SAMPLED_PER_LINE] for line in lines[:HEADER_WITHIN_ROWS]]

    def best_score(separator: str) -> HeaderScore:
        rows = csv.reader(top, delimiter=separator, skipinitialspace=True)
        try:
            return max((header_score(cells, expected) for cells in rows), default=HeaderScore())
        except csv.Error:
            return HeaderScore()

    return max(SEPARATORS, key=best_score)


def text_rows(text: str, separator: str) -> Iterator[Row]:
    """Split text into rows of cells, with no spaces round them."""
    # Spaces after a closing quote are harmless, but strict parsing would refuse them.
    padding = re.compile(rf'(?<=") +(?=[{separator}]|$)')

    def without_padding(line: str) -> str:
        return padding.sub("", line) if '" ' in line else line

    lines = map(without_padding, io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield Row(number, [cell.strip() for cell in cells])
    except csv.Error as error:
        raise DataError(
            f"Row {number + 1} cannot be split into cells ({error}). "
            "Look there for a quotation mark without its partner."
        ) from None
