"""CSV, TSV and whitespace tables: their encoding, their delimiter, and their rows of cells."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from ..pieces import Description, Pieces
from .hints import Hints
from .layout import Row, Table
from .lines import blocks, fault
from .numerals import is_number
from .source import Source
from .table import read_table

_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}
_BLOCK_BYTES = 1 << 20
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + [
    "gb18030",
    "mac_roman",
]
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)', re.ASCII)
_WESTERN_LETTERS = re.compile(
    r"[^\x00-\x7f]{4}|[\u00a4-\u00a6\u00a8\u00ac\u00af\u00b3\u00b6\u00b8\u00b9]"
)


def read_delimited(source: Source, hints: Hints, about: Description) -> Pieces:
    if not source.is_utf8 and (encoding := _legacy_encoding(source)):
        source.transcode(encoding)
    sample = [line for _, line in itertools.islice(_lines(source), 200) if line.strip()]
    delimiter = hints.delimiter or _find_delimiter(sample)
    table = Table(lambda: _rows(_lines(source), delimiter), delimiter, source.suffix)
    about.source = f"text split at {_NAMES.get(delimiter, repr(delimiter))}"
    return read_table(table, hints, about)


def _legacy_encoding(source: Source) -> str | None:
    """A guess, if the text is not UTF-8. It affects only labels, and the summary shows it."""
    for block in blocks(source):
        try:
            block.text.isascii() or block.text.decode()
        except UnicodeDecodeError:
            sample = b"\n".join(line for _, line in block.lines() if not line.isascii())[:100_000]
            break
    else:
        return None
    # A few accents are too little for statistics, and are nearly always Western European.
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _WESTERN_LETTERS.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else "latin-1"


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    for block in blocks(source, _BLOCK_BYTES):
        yield from enumerate(block.text.decode().split("\n")[:-1], block.first_line)


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Cells, with the number of the row's first line. A comment line is a single cell."""
    lines = iter(lines)
    for number, line in lines:
        if line.lstrip().startswith(("# ", "#\t", "##", "% ", "%%", "//")) or line[:4] == "sep=":
            yield Row(number, ["# " + line.lstrip("#%/ \t")])
        elif '"' not in line:
            yield Row(number, _words(line) if delimiter == " " else line.split(delimiter))
        elif delimiter == " ":
            yield Row(
                number,
                [plain or quoted.replace('""', '"') for quoted, plain in _WORD.findall(line)],
            )
        else:
            # A quoted cell may go on over further lines, which the reader then takes from `lines`.
            text = itertools.chain([line.rstrip(" ") + "\n"], (more + "\n" for _, more in lines))
            reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                yield Row(number, next(reader))
            except csv.Error as error:
                if reader.line_num > 1 or "expected after" not in str(error):
                    raise fault(number, f"a quoted cell is not closed properly: {error}") from None
                yield Row(
                    number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                )


def _words(line: str) -> list[str]:
    # A no-break space groups digits; it does not end a cell.
    return line.split() if line.isascii() else re.findall(r"\S+", line, re.ASCII)


def _find_delimiter(sample: list[str]) -> str:
    for line in sample[:1]:
        if declared := re.fullmatch(r'"?sep=(.)"?\W*', line):
            return declared[1]
    bare = [
        re.sub(r'"[^"]*"', lambda m: "0" if is_number(m[0][1:-1]) else "x", line) for line in sample
    ]
    data = [line for line in bare if not line.lstrip().startswith(("#", "%", "//"))] or bare
    data = [line for line in data if re.search(r"\d|inf|nan", line, re.IGNORECASE)] or data

    def splits_numbers(delimiter: str) -> bool:
        split = [line.split(delimiter) for line in data if delimiter in line.strip(" ")]
        has_number = any(is_number(cell.strip()) for cells in split for cell in cells)
        return 2 * len(split) >= len(data) and has_number

    for delimiter in "\t;|":
        # Tabs that only pad cells, or that are mixed with spaces, are not delimiters.
        padded = delimiter == "\t" and any(
            re.search(r"[,;] *\t|\t *[,;]|\d +[-\d.]+(\s|$)", line) for line in data[-5:]
        )
        if splits_numbers(delimiter) and not (padded and not _has_text(data)):
            return delimiter
    words = [_words(line) for line in data[len(data) // 2 :]]
    with_commas = [word for row in words for word in row if "," in word]
    decimal_commas = all(
        re.fullmatch(r"[-+]?[\d.]*\d,\d+([eE][-+]?\d+)?", word) for word in with_commas
    )
    if with_commas and not (decimal_commas and all(len(row) > 1 for row in words)):
        return ","
    if any(is_number(word) for row in words for word in row):
        return " "
    return next((mark for mark in "\t;," if data and mark in data[-1]), " ")


def _has_text(lines: list[str]) -> bool:
    """Whether the last lines have labels, in which a digit and a space prove nothing."""
    return any(
        re.search(r"[^\W\deE]{1}", line) and not re.search(r"[,;] *\t", line) for line in lines[-2:]
    )
