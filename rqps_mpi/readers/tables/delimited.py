"""CSV, TSV and whitespace tables, and their delimiter."""

import itertools
import re

from ...cluster.limits import require_memory
from ...graph.pieces import Description
from ..hints import Hints
from ..lines import Block, blocks
from ..source import Source
from .encoding import in_utf8
from .grid import BYTES_A_CELL, BYTES_A_COLUMN, Grid
from .numerals import is_number
from .origin import Found, Origin
from .printed import as_plain_table, printed_form
from .splitting import split, split_if_regular
from .typed import label_edits

BLOCK_BYTES = 1 << 20
_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]*\d,\d+([eE][-+]?\d+|\W)?")


def read_delimited(source: Source, hints: Hints, about: Description) -> Found:
    size = source.path.stat().st_size
    top = list(itertools.islice(blocks(source, BLOCK_BYTES), 1))
    delimiter, comments, edits = _dialect(top, hints, size)
    parts = None if edits or printed_form(top) else split_if_regular(source.path, delimiter)
    header_line = 0
    if not parts:
        text, hints, header_line = as_plain_table(in_utf8(source, BLOCK_BYTES), hints, about.notes)
        delimiter, comments, edits = _dialect(text, hints, size)
        for old, new in edits.items():
            text = [
                part._replace(text=re.sub(old.encode(), new.encode(), part.text)) for part in text
            ]
        parts = split(text, delimiter)
    about.source = f"text split at {_NAMES.get(delimiter, repr(delimiter))}"
    origin = Origin(source.suffix, comments, delimiter == ";", header_line)
    return Grid.of(parts, hints.absent), hints, origin


def _dialect(text: list[Block], hints: Hints, size: int) -> tuple[str, list[str], dict[str, str]]:
    """Return the delimiter, the opening comments, and edits that make each label one cell."""
    top = b"".join(block.text for block in text[:2]).split(b"\n", 200)[:200]
    lines = [line[:4000].decode(errors="ignore") for line in top if line.strip()]
    comments = list(itertools.takewhile(re.compile(r"\s*(#|%|//)").match, lines))
    is_listing = hints.format == "choices"
    delimiter = hints.delimiter or (_end_of_names if is_listing else _find_delimiter)(lines)
    if text:
        longest = max(text, key=lambda block: len(block.text))
        cells = longest.text.count(delimiter.encode()) + longest.line_count
        needed = BYTES_A_CELL * size / len(longest.text) + BYTES_A_COLUMN / longest.line_count
        require_memory(3 * size + cells * needed, "reading the table")
    if is_listing:
        return delimiter, comments, _listing_edits(lines, delimiter)
    return delimiter, comments, label_edits(lines[len(comments) :], delimiter)


def _end_of_names(sample: list[str]) -> str:
    """Return the delimiter that ends the name in a line of choices.

    Such lines may have no number to go by, and a second delimiter within their lists.
    """
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\W*', sample[0])):
        return declared[1]
    bare = re.sub('"[^"]*"', "", "\n".join(sample)).split("\n")
    lines = [line for line in bare if not line.lstrip().startswith(("#", "%", "//"))]
    common = [each for each in "\t;|," if 2 * sum(each in line for line in lines) >= len(lines) > 0]
    first = next((line for line in lines if any(each in line for each in common)), "")
    found = sorted(common, key=lambda each: (each != "\t", first.find(each) % (len(first) + 1)))
    return (found or [" "])[0]


def _listing_edits(sample: list[str], delimiter: str) -> dict[str, str]:
    """Return the edits that turn `Ida: Chess, Choir` into cells, if most lines have that form."""
    name = rf"(?m)^([^\n:{re.escape(delimiter.strip() or ',')}\"]+):(?: +|$)"
    is_common = 2 * sum(bool(re.match(name, line)) for line in sample) > len(sample)
    return {name: rf'"\1"{delimiter}'} if is_common else {}


def _find_delimiter(sample: list[str]) -> str:
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\W*', sample[0])):
        return declared[1]
    bare = [re.sub('"([^"]*)"', lambda cell: "x0"[is_number(cell[1])], line) for line in sample]
    lines = [line for line in bare if not line.lstrip().startswith(("#", "%", "//"))] or bare
    lines = [line for line in lines if re.search(r"(?i)\d|inf|nan|true|false", line)] or lines
    data = lines[len(lines) // 2 :]  # well clear of any title
    words = [re.findall(r"\S+", line, re.ASCII) for line in data]
    for delimiter in "\t;|":
        split = [line.split(delimiter) for line in data if delimiter in line.strip(" ")]
        has_numbers = any(is_number(cell.strip()) for cells in split for cell in cells)
        is_common = split and 2 * len(split) >= len(data) and (has_numbers or "," not in data[-1])
        if is_common and not (delimiter == "\t" and _tabs_only_pad(data)):
            return delimiter
    with_commas = [word for row in words for word in row if "," in word]
    are_decimal = all(map(_DECIMAL_COMMA.fullmatch, with_commas))
    is_rare = 2 * sum("," in line for line in data) < len(data) and min(map(len, words)) > 1
    return " " if not with_commas or is_rare or (are_decimal and min(map(len, words)) > 1) else ","


def _tabs_only_pad(lines: list[str]) -> bool:
    """Tell whether tabs stand beside another delimiter, or mix with spaces between numbers."""
    beside = any(re.search(r"[,;] *\t|\t *[,;]", line) for line in lines)
    only_numbers = all(is_number(word) for line in lines for word in line.split())
    between = any(re.search(r"\d +(?!\d\d\d\b)[-\d.]", line) for line in lines)
    return beside or (only_numbers and (between or not all("\t" in line for line in lines)))
