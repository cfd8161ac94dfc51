"""Tables as programs print them and people type them, rewritten as plain delimited text."""

import itertools
import re
from dataclasses import replace

from ...errors import InputError
from ..hints import Hints
from ..lines import Block

_BRACKETED = rb"\s*(?:\w+ *= *)?(?:[\w.]+\()?\[(?=\s*\[|[-+.,;\s\deEIinf]+\])"
_MATLAB = rb"\s*(\w+ =[ \t]*\n|1\.0e[-+]\d+ \*|Columns \d+ through)"
_MARKDOWN_RULE = rb"(?m)^(?=.*\|)[ |]*:?-{3,}[-:| ]*$|^\|( *:?-+:? *\|)+ *$"
_NETWORKX = rb".* \{('\w+': .*)?\}[ \t]*\n"
_OPENINGS = _BRACKETED, _MATLAB, _NETWORKX
_WEIGHT = r"(?:[-+.\d]\S*|x|M|NA)"
_ATTRIBUTE = rb"(?m)\{%s: (?:np\.\w+\()?([-+\w.]+)\)?%s\}[ \t]*$"
_ATTRIBUTES = _ATTRIBUTE % (rb".*'weight'", rb"(?:,.*)?"), _ATTRIBUTE % (rb"'\w+'", b"")


def is_printed(text: list[Block]) -> bool:
    top = text[0].text[:9999] if text else b""
    return any(re.match(s, top) for s in _OPENINGS) or bool(re.search(_MARKDOWN_RULE, top))


def _block(text: bytes) -> list[Block]:
    return [Block.of(text + b"\n")]


def as_plain_table(text: list[Block], hints: Hints, notes: list[str]) -> tuple[list[Block], Hints]:
    if not is_printed(text):
        return text, hints
    top = text[0].text[:9999]
    bracketed, matlab, networkx = (re.match(opening, top) for opening in _OPENINGS)
    whole = b"".join(block.text for block in text)
    if networkx:
        for pattern in _ATTRIBUTES:  # the weight, or else the only attribute
            whole = re.sub(pattern, rb"\1", whole)
        whole = whole.replace(b" {}", b" 1")
        return _block(whole), replace(hints, delimiter=" ", header=False, format="edges")
    if not (bracketed or matlab):
        heads = re.split(_MARKDOWN_RULE, top)[0].rstrip(b"\n").rpartition(b"\n")[2]
        whole = re.sub(rb"(?m)^ *\||\| *$|\*\*|`", b"", re.sub(_MARKDOWN_RULE, b"", whole))
        header = hints.header is not False and bool(heads.strip(b"| "))
        return _block(whole), replace(hints, delimiter="|", header=header)
    if b"..." in whole:
        raise InputError("the '...' shows that only part of the matrix was printed; save all of it")
    if bracketed:
        whole = re.sub(rb"(, *dtype=[\w.]+)?[);\s]*\Z", b"", whole[bracketed.end() :])
        whole = whole.replace(b"\n", b" ") if b"[" in whole else whole  # NumPy wraps long rows
        whole = whole.translate(bytes.maketrans(b"[,];", b"  \n\n"))
    else:
        whole = _without_matlab_headings(whole, notes)
    return _block(whole), replace(hints, delimiter=" ", format=hints.format or "matrix")


def _without_matlab_headings(text: bytes, notes: list[str]) -> bytes:
    text = re.sub(rb"\A\s*\w+ =", b"", text)
    if scale := re.match(rb"\s*1\.0(e[-+]\d+) \*", text):
        notes.append(f"The weights are multiplied by MATLAB's factor, 1{scale[1].decode()}.")
        text = re.sub(rb"\d\.\d+", rb"\g<0>" + scale[1], text[scale.end() :])
    parts = map(bytes.strip, re.split(rb"Columns? \d.*", text))
    panels = [part.split(b"\n") for part in parts if part]
    if len({len(panel) for panel in panels}) > 1:
        raise InputError("its groups of columns differ in height; it may be cut short")
    return b"\n".join(map(b" ".join, zip(*panels, strict=True)))


def label_edits(sample: list[str], delimiter: str) -> dict[str, str]:
    """Make one cell of `Worker 1` and of `Ana de Sa`, and two of `Ana: 9`."""
    rows = [line.split() for line in sample[1:] if delimiter == " " and line.rstrip()[-1].isdigit()]
    colons = [re.match(r'([^"\d,;:][^,;:]*): +[-\d]', line) for line in sample]
    if sample and len({found[1] for found in colons if found}) == len(sample):
        return {r"(?m)^([^:\n]*): +": r'"\1"' + delimiter.replace("\\", r"\\")}
    if rows and min(map(len, rows)) > 3:
        return _numbered_names(sample[0].split(), rows) or _names_of_any_length(rows)
    return {}


def _numbered_names(top: list[str], rows: list[list[str]]) -> dict[str, str]:
    """A word that has a number after it all along the top, or all down the side."""
    across = [word for word, after in itertools.pairwise(top[:99]) if after.isdecimal()]
    down = {row[0] if row[1].isdecimal() else "" for row in rows}
    words = {word for word in across if across.count(word) > 1} | (
        down if len(down) == 1 else set()
    )
    return {rf'(?<![\w"])({w}) (\d+)(?!\S)': r'"\1 \2"' for w in words if w.isalpha() and w[2:]}


def _names_of_any_length(rows: list[list[str]]) -> dict[str, str]:
    """Rows of several lengths that all end in the same number of weights."""
    tails = {len(list(itertools.takewhile(re.compile(_WEIGHT).fullmatch, r[::-1]))) for r in rows}
    if len(set(map(len, rows))) == 1 or len(tails) > 1 or (count := tails.pop()) < 2:
        return {}
    return {rf'(?m)^ *([^"\n]*\S)((?:[ \t]+{_WEIGHT}){{{count}}}) *$': r'"\1"\2'}
