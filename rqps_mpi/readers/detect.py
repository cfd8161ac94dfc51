"""A file's format, from its content first and its name second."""

import re

from ..errors import InputError
from .foreign import foreign_format
from .hints import Hints
from .lines import Block, blocks
from .questions import question
from .records import data_lines
from .source import BY_MAGIC, WORKBOOK_PARTS, Source, zip_members

_BY_PATTERN = {
    rb"(?s)\W{0,9}<.*?graphml\b": "graphml",
    rb"(\xef\xbb\xbf)?(\s|(#|Creator|Version)[^\n]*\n)*graph\s*\[": "gml",
    rb'(\xef\xbb\xbf)?\s*(\{\s*"[^"]*"\s*:|\[\s*\{|\[\s*\[[^\']*?("|null))': "json",
}
_TABLE_SUFFIXES = ("csv", "tsv", "tab")
_SAMPLE_BYTES = 1 << 18


def detect_format(source: Source, hints: Hints, wanted: str) -> str:
    """Return the name of the reader for a file.

    Some formats say what a table means and not how it is stored, so they do not decide it.
    """
    given = hints.format
    if given not in (None, "matrix", "edges", "choices"):
        return str(given)
    head = source.head(4096)
    for magic, kind in BY_MAGIC.items():
        if head.startswith(magic):
            return "xlsx" if kind == "npz" and WORKBOOK_PARTS & {*zip_members(source)} else kind
    for pattern, kind in _BY_PATTERN.items():
        if re.match(pattern, head):
            return kind
    if (what := foreign_format(head)) and not hints.range:
        raise InputError(f"it is {what}, which is not read. What is wanted is {wanted}")
    if b"\0" in head:
        raise InputError("it is a binary file in no format that can be read, or it is damaged")
    if source.suffix == "json" and re.match(rb"(?s)\s*\[.*,|.*\{", head):
        return "json"
    if given or hints.edges or hints.range:
        return "csv"
    sample = next(blocks(source, _SAMPLE_BYTES), Block(1, b"", 0))
    lowered = b"\n" + sample.text.lower()  # a pattern that starts with a byte is found faster
    if re.search(rb"\n[ \t]*%+[ \t]*matrixmarket\b", lowered):
        return "mtx"
    if re.search(rb"\n[ \t]*p[ \t]+asn[ \t]", lowered):
        return "dimacs"
    if source.suffix == "asn":
        return "dimacs"
    if source.suffix in ("mtx", "mm"):  # with no banner it is a list of edges
        return "mtx" if sample.text.lstrip().startswith(b"%%") else "csv"
    return _orlib_kind(source, sample, hints) or "csv"


def _orlib_kind(source: Source, sample: Block, hints: Hints) -> str | None:
    """Return which kind of OR-Library file this is, or None.

    Such a file starts with a lone whole number, and holds nothing but numbers.
    """
    lines = (tokens for _, tokens in data_lines(sample))
    first = next(lines, [])
    if len(first) != 1 or not re.fullmatch(rb"\d{1,30}", first[0]) or not (rest := list(lines)):
        return None
    numbers = [b"0" if each.decode(errors="replace") in hints.absent else each for each in rest[0]]
    if not re.fullmatch(rb"([-+.\dEeDd]|inf|nan)+", b"".join(numbers), re.IGNORECASE):
        return None
    widths = {len(tokens) for tokens in rest}
    size = int(first[0])
    if not size or (widths == {1} and source.suffix in _TABLE_SUFFIXES):  # 0 is pandas's heading
        return None
    triples = rest if len(rest[-1]) == 3 else rest[:-1]  # the last line may have been cut
    if not triples or 2 * sum(len(tokens) == 3 for tokens in triples) <= len(triples):
        return "orlib"
    if (
        sum(len(tokens) for block in _few(source, size) for _, tokens in data_lines(block))
        != size**2 + 1
    ):
        return "orlib-sparse"
    pairs = {(row, col) for row, col, *_ in (t for t in rest if len(t) == 3)}
    in_range = all(
        index.isdigit() and 1 <= float(index) <= size for pair in pairs for index in pair
    )
    if in_range and len(pairs) == len(rest):
        dense = f"all {size} x {size} costs, row by row", {"format": "orlib"}
        sparse = "lines of row, column and cost", {"format": "orlib-sparse"}
        raise question(None, "it reads as two kinds of OR-Library problem", sparse, dense)
    return "orlib"


def _few(source: Source, size: int) -> list[Block]:
    """Return the whole file if it is small enough to be a dense problem with three costs a line."""
    return list(blocks(source)) if 2 * size**2 <= source.path.stat().st_size < 1 << 24 else []
