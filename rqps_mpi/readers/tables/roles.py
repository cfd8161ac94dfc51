"""Whether a table lists edges, and if it does, which columns hold their ends and weights."""

import itertools
import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...spelling import advice, is_offered, spelled_together
from ..hints import Hints
from ..lines import shown
from ..questions import Choice, question
from .column import (
    COLUMN,
    DEMAND,
    DESTINATION,
    PORTS,
    ROW,
    SOURCE,
    STAMP,
    WITHOUT_UNITS,
    Column,
    could_be_ids,
    counts_up,
    is_series,
    whole,
)
from .grid import Grid
from .numerals import PLAIN, TEXT
from .origin import Origin
from .strings import numbered

_SUFFIXES = ("edges", "edgelist", "el", "mtx", "mm")
_NETWORK = r"% *(bip|sym|asym)\b|# *Nodes: \d+ Edges:"  # as KONECT and SNAP begin
_MOST_FIELDS = 64


def edge_columns(grid: Grid, hints: Hints, origin: Origin, notes: list[str]) -> list[int]:
    """Return the positions of an edge's row, column and perhaps weight. A matrix has none."""
    width = len(grid.columns)
    if grid.names is None and (commented := origin.commented_names(width)):
        grid = replace(grid, names=np.array(commented, object))
    if hints.edges:
        return _looked_up(grid, hints.edges)
    if hints.format == "edges" and width < 2:
        raise InputError("an edge list needs two columns or more, and this has one")
    is_matrix = hints.format == "matrix" or hints.labels is not None or not 1 < width < _MOST_FIELDS
    if is_matrix and hints.format != "edges":
        return []
    fields = [Column(grid, k) for k in range(width)]
    if hints.holds_demands:  # among which a cost is just another column
        for field in fields:
            field.is_weight = field.named(DEMAND)
    if _starts_with_serial(fields):
        fields = fields[1:]
    named_ends = _named_ends(fields, hints.holds_demands)
    wordy = [field for field in fields[:4] if field.is_text and not field.is_date]
    ends = named_ends or (
        wordy if len(wordy) == 2 and all(field.repeats for field in wordy) else []
    )
    ends = ends or sorted(fields, key=lambda field: field.is_weight)[:2]
    others = [field for field in fields if field not in ends]
    numeric = [field for field in others if not (field.is_text or field.is_id or field.is_date)]
    is_network = any(re.match(_NETWORK, comment) for comment in origin.comments)
    weights = [field for field in others if field.is_weight] or numeric[: 1 if is_network else None]

    told = bool(hints.format == "edges" or origin.suffix in _SUFFIXES or is_network or named_ends)
    verdict = told or _lists_edges(ends, others, numeric)
    if verdict is False:
        return []
    _refuse_units(weights or others, hints)
    # Another column could be an end, or could be the weight: text may be `9 kg`.
    last = weights[0].position if weights and weights[0].position > 1 else width
    earlier = [f for f in others if f.position < last and f.could_name_ports]
    rivals = [f for f in earlier if f.is_text > f.is_date or ends[0].is_date]
    unread = [f for f in others if f.is_text != f.is_date and (f.is_text or not f.named(STAMP))]
    unread += [f for f in weights if f.position < ends[0].position and _is_serial(f)]
    pairs = [ends] if named_ends else list(map(list, itertools.combinations(ends + rivals, 2)))
    is_clear = len(weights) == 1 and weights[0] not in unread
    if verdict and len(pairs) == 1 and (is_clear or not (weights or unread)):
        has_set_order = hints.format == "edges" or origin.suffix in _SUFFIXES or is_network
        is_told = has_set_order and grid.names is None
        if weights and not (is_told or weights[0].is_weight):
            _doubt_an_attribute(ends, weights[0], notes)
        return [field.position for field in ends + weights]
    amounts = [[f] for f in weights[:4] if f not in unread]
    amounts = amounts or [[], *([f] for f in unread if not f.is_text)]
    by_name = told or (hints.holds_demands and grid.names is not None)
    choices = [_choice(pair + w, width, by_name) for pair in pairs for w in amounts]
    is_bare = width == 3 and grid.names is None and not verdict
    is_bare = is_bare and not _look_like_ids(ends[0], ends[1], others)
    is_favoured = len(pairs) == 1 and (len(amounts) == 1 or not amounts[0]) and not is_bare
    matrix: list[Choice] = []
    if hints.format != "edges":
        matrix.append(("a matrix: each line is a row", {"format": "matrix"}))
    has_labels = ends[0].is_text > ends[1].is_text and not ends[0].repeats
    choices = matrix + choices if has_labels else choices + matrix
    cause = "the roles of these columns are not clear"
    asked = question(grid.lines[0], cause, *(choices if is_favoured else ()))
    may_list = is_offered("unlisted") and fields[0].is_text and not fields[0].repeats
    aside = [("each line is a name and its choices", {"format": "choices"})] if may_list else []
    raise asked.worded(cells=grid.head(), form=_general_form(), aside=aside)


def _refuse_units(candidates: list[Column], hints: Hints) -> None:
    """Refuse weights such as `500Mbps`, which would otherwise be offered to be left out."""
    for field in candidates:
        if field.has_units and (field.is_weight or hints.holds_demands):
            example = shown(field.grid.cell(np.argmax(field.kinds == TEXT), field.position))
            name = shown(field.grid.name(field.position))
            raise InputError(f"column {name} has units, as in {example}. {WITHOUT_UNITS}")


def _follows(number: Column, end: Column, lines: slice) -> tuple[bool, bool]:
    """Tell whether each name at this end always has one number, and whether it is its own."""
    names, firsts, positions = numbered(end.grid.at(lines, end.position))
    values = number.values[lines]
    if len(names) < 2 or len(values) < len(names) + 2:  # too few repeats to tell
        return False, False
    follows = np.array_equal(values, values[firsts][positions])
    return follows and np.ptp(values) > 0, follows and could_be_ids(values[firsts])


def _doubt_an_attribute(ends: list[Column], number: Column, notes: list[str]) -> None:
    """Ask about a number that belongs to one end, as a student's id does, and not to the edge."""
    grid = number.grid
    for end in ends:
        if not (end.is_text or number.name) or not _follows(number, end, np.s_[:1000])[0]:
            continue
        follows, is_own = _follows(number, end, np.s_[:])
        fact = (
            f"column {shown(grid.name(number.position))} has one number for each name in "
            f"column {shown(grid.name(end.position))}"
        )
        if is_own:
            as_weight = spelled_together(_choice([*ends, number], 0, True)[1])
            cause = f"{fact}, as an id has. If it is the weight all the same, give {as_weight}"
            raise question(grid.lines[0], cause, _choice(ends, 0, True))
        if follows:
            without = spelled_together(_choice(ends, 0, True)[1])
            notes.append(f"The weight's {fact}. If it is no weight, give {without}.")


def _general_form() -> str:
    return (
        advice("For a list of edges, give its columns' numbers as {}", "edges", "ROW,COL,WEIGHT")
        + advice(", or {} if they come in that order", "format", "edges")
        + advice("; for a matrix, {}", "format", "matrix")
    )


def _starts_with_serial(fields: list[Column]) -> bool:
    """Tell whether the first column numbers or dates the edges, and is not one of their ends."""
    first = fields[0]
    ends = fields[1:3]
    both_text = all(end.is_text for end in ends)
    is_index = first.name == "" and not is_series(end.name for end in ends)
    fewest_fields = 3 if both_text or is_index else 4
    if len(fields) < fewest_fields or not all(end.could_name_ports for end in ends):
        return False
    if first.is_date:
        return ends[0].is_text == ends[1].is_text and not ends[0].is_date
    is_counter = (both_text or len(first.values) > 5) and counts_up(first.values)
    is_named = first.named("|id|index|#|edge.*|unnamed: 0") and could_be_ids(first.values)
    return not first.is_weight and (is_counter or is_named)


def _is_serial(field: Column) -> bool:
    """Tell whether the numbers are long and never the same, as tickets' are."""
    return not field.is_weight and could_be_ids(field.values) and field.values.min() >= 1000


def _named_ends(fields: list[Column], are_demands: bool) -> list[Column]:
    weighted = any(field.is_weight for field in fields)
    letters = len(fields) <= 3 + weighted  # in a wider table, i and j are just two more names
    fit = [f for f in fields if f.could_name_ports or (weighted and whole(np.nan_to_num(f.values)))]
    row, column = (SOURCE, DESTINATION) if are_demands else (ROW, COLUMN)
    if letters:
        row += "|i|u|o|s" if are_demands else "|i|u"
        column += "|j|v|d" if are_demands else "|j|v"
    rows = [f for f in fit if f.named(row)]
    cols = [f for f in fit if f.named(column)]
    if len(rows) != 1 or len(cols) != 1:
        return []
    # `Player,Left,Centre,Right` is a matrix all the same.
    under_labels = fields[0].is_text and not (rows[0].is_text or cols[0].is_text or weighted)
    return [] if under_labels and rows[0].named("left|tail|input") else rows + cols


def _lists_edges(ends: list[Column], others: list[Column], numeric: list[Column]) -> bool | None:
    """Tell whether the table lists edges. Return None if only the user can say."""
    a, b = ends
    grid = ends[0].grid
    if not (a.could_name_ports and b.could_name_ports):
        return False
    if a.name == "" and a.is_text and b.name and not a.repeats:  # the corner of a matrix
        return False
    weighted = sum(field.is_weight for field in others) == 1
    keyed = (a.is_id and b.is_id) or (a.name == b.name == "") or (weighted and not a.is_text)
    if len(numeric) <= 1 and (b.is_text or keyed or (a.is_text and a.repeats)):
        return True
    if a.is_text and a.repeats and (b.repeats or not b.is_text):  # a matrix's labels would not
        return weighted or None
    if len(grid.columns) == 3 == 2 + len(others) and a.name != "" and grid.kinds.all():
        bare_triples = (len(grid) != 2 and a.name is None) if a.is_text else len(grid) != 3
        if bare_triples or weighted:
            return None
    is_pair = a.is_text and a.named(PORTS) and b.named(PORTS) and len(others) < 2
    return None if (weighted and b.is_text) or is_pair or _look_like_ids(a, b, others) else False


def _look_like_ids(a: Column, b: Column, others: list[Column]) -> bool:
    """Tell whether two columns of whole numbers are in any way unlike those of a matrix."""
    count = len(a.values)
    if len(others) > 4 or a.is_text or b.is_text:
        return False
    if (a.named(PORTS) and b.named(PORTS)) or (not a.is_date and any(f.is_date for f in others)):
        return True
    if count <= max(3, 2 + len(others)):
        return False
    rows, cols = len(np.unique(a.values)), len(np.unique(b.values))
    each_pair_once = len(np.unique(a.values + 1j * b.values)) == count
    grouped = 1 < rows < count and bool((np.diff(a.values) >= 0).all())
    fractions = any(not whole(np.nan_to_num(abs(field.values))) for field in others)
    return each_pair_once and (
        (grouped and rows < (0.6 if others else 0.7) * count)
        or count**2 > 8 * rows * cols  # chance would have repeated a pair
        or ((fractions or (not others and count >= 8)) and min(rows, cols) < count)
        or (count >= 12 and rows < count and _are_unlike([a, b, *others]))
    )


def _are_unlike(fields: list[Column]) -> bool:
    """Tell whether the columns differ in size and in name, as those of a matrix seldom do."""
    samples = [abs(f.values[:999][f.kinds[:999] >= PLAIN]) for f in fields]
    sizes = [np.median(sample) + 1 for sample in samples if len(sample)]
    return max(sizes) > 3 * min(sizes) and not is_series(field.name for field in fields)


def _choice(fields: list[Column], width: int, told: bool) -> Choice:
    names = fields[0].grid.names
    known = [] if names is None else [name.casefold() for name in names]
    named = [f for f in fields if f.named(r"[^,]*[^,\d][^,]*")]
    named = [f for f in named if known.count(str(f.name).casefold()) == 1]
    chosen = [str(f.name if f in named else f.position + 1) for f in fields]
    weight = f"weighted by column {chosen[2]}" if chosen[2:] else "each of weight 1"
    is_plain = [f.position for f in fields if not f.is_date] == list(range(width)) and not told
    option = {"format": "edges"} if is_plain else {"edges": ",".join(chosen)}
    return f"edges from column {chosen[0]} to column {chosen[1]}, {weight}", option


def columns_called(name: str, names: list[str], width: int) -> list[int]:
    """Return the columns that a name stands for: by number from 1, or else by name in any case."""
    if name.isdecimal() and 1 <= int(name) <= width:
        return [int(name) - 1]
    return [k for k, known in enumerate(names) if known.casefold() == name.casefold()]


def _looked_up(grid: Grid, wanted: tuple[str, ...]) -> list[int]:
    names = [] if grid.names is None else grid.names.tolist()
    found = []
    for name in wanted:
        fitting = columns_called(name, names, len(grid.columns))
        if len(fitting) != 1 or fitting[0] in found:
            present = ", ".join(map(shown, names[:12])) or f"1 to {len(grid.columns)}"
            raise InputError(f"{shown(name)} does not name a column of its own; they are {present}")
        found += fitting
    return found
