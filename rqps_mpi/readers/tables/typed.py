"""Edits that make one cell of each label, where people typed a table with no quotes."""

import itertools
import re

_WEIGHT = r"(?:[-+.\d]\S*|x|M|NA)"


def label_edits(sample: list[str], delimiter: str) -> dict[str, str]:
    """Make one cell of `Worker 1` and of `Ana de Sa`, and two of `Ana: 9`."""
    rows = [line.split() for line in sample[1:] if delimiter == " " and line.rstrip()[-1].isdigit()]
    colons = [re.match(r'([^"\d,;:][^,;:]*): +[-\d]', line) for line in sample]
    if sample and all(re.fullmatch(r"[^:]+(::[^:]+)+", line) for line in sample):  # MovieLens
        return {"::": delimiter.replace("\\", r"\\")}
    if sample and len({found[1] for found in colons if found}) == len(sample):
        return {r"(?m)^([^:\n]*): +": r'"\1"' + delimiter.replace("\\", r"\\")}
    if rows and min(map(len, rows)) > 3:
        return _numbered_names(sample[0].split(), rows) or _names_of_any_length(rows)
    return {}


def _numbered_names(top: list[str], rows: list[list[str]]) -> dict[str, str]:
    """Return the edits that make one cell of a name such as `Job 1`.

    The word must have a number after it all along the top, or all down the side.
    """
    across = [word for word, after in itertools.pairwise(top[:99]) if after.isdecimal()]
    down = [{row[k] if row[k + 1].isdecimal() else "" for row in rows} for k in (0, 2)]
    words = {word for word in across if across.count(word) > 1}
    words |= {column.pop() for column in down if len(column) == 1}
    return {rf'(?<![\w"])({w}) (\d+)(?!\S)': r'"\1 \2"' for w in words if w.isalpha() and w[2:]}


def _names_of_any_length(rows: list[list[str]]) -> dict[str, str]:
    """Return the edits that make one cell of each name, where all rows end in as many weights."""
    tails = {len(list(itertools.takewhile(re.compile(_WEIGHT).fullmatch, r[::-1]))) for r in rows}
    if len(set(map(len, rows))) == 1 or len(tails) > 1 or (count := tails.pop()) < 2:
        return {}
    return {rf'(?m)^ *([^"\n]*\S)((?:[ \t]+{_WEIGHT}){{{count}}}) *$': r'"\1"\2'}
