"""Lines of a name and its choices, best first. A choice costs its position."""

import contextlib
import itertools
import re
import unicodedata
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...cluster.limits import require_memory
from ...compiled.jit import Array
from ...errors import InputError
from ...graph.pieces import Entries, Pieces, Tile
from ...spelling import advice, is_offered, spelled_together
from ..hints import Hints
from ..lines import fault, shown
from ..questions import question
from .column import PORTS, Column, columns_of_peoples_names, could_be_ids, is_like
from .edges import labels_of, near_twins
from .extent import SPREADSHEET_ERROR
from .grid import Grid
from .labels import row_labels
from .numerals import DOUBTFUL_MARKS, EMPTY, PLAIN
from .reading import Reading
from .signs import ADDRESS, CHOICE, NAME, is_address, ordinal_of, values_for
from .strings import Strings, matches, numbered

_NO_CHOICE = ("", "-", "\u2013", "\u2014", "NA", "N/A", "n/a", *DOUBTFUL_MARKS)
_SEPARATORS = (";", "|", ">", "\n", ",")  # a name may hold a later one
_SCORED = r"[:=] *[-+]?[\d.]+$"
_TIME = r"(^|\W|\dT)\d\d?:\d\d"
_ONLY_NAMES = "; if they are only names, give {}"
_ALL_ARE_CHOICES = "each line is a name, and then only its choices", {"labels": True}


def choices_table(whole: Grid, hints: Hints, notes: list[str]) -> tuple[Grid, int]:
    """Return the lines of choices, with `names` if there is a header, and that header's line or 0.

    Lines differ in length and may hold no number, so a matrix's signs of titles would mislead.
    """
    grid = whole.within(hints.area)
    grid = grid.rows(grid.kinds.any(axis=1))
    if not len(grid):
        raise InputError(f"{hints.area or 'it'} is empty: there are no lines of choices")
    grid = grid.cols(grid.kinds.any(axis=0))
    is_lone = np.count_nonzero(grid.kinds[:20], axis=1) == 1
    if (titles := int(np.argmin(is_lone))) and _heads_choices(grid, titles):
        notes.append(f"The lines above line {grid.lines[titles]} are left out as a title.")
        grid = grid.rows(np.s_[titles:])
    if not (_is_header(grid) if hints.header is None else hints.header):
        return grid, 0
    if len(grid) == 1:
        raise InputError("it has a header but no lines of choices")
    return replace(grid.rows(np.s_[1:]), names=np.asarray(grid.at(0, np.s_[:]))), grid.lines[0]


def _heads_choices(grid: Grid, row: int) -> bool:
    return any(is_like(CHOICE, cell) for cell in grid.at(row, np.s_[:]).to_pylist())


def _is_header(grid: Grid) -> bool:
    """Tell whether the first row is a header.

    A row of data names a choice that another names too.
    """
    top = grid.at(0, np.s_[:]).to_pylist()
    if len(grid) == 1 or is_like(f"{NAME}|{PORTS}|{ADDRESS}|timestamp|", top[0]):
        return len(grid) > 1 or _heads_choices(grid, 0)
    lines = [" , ".join(grid.at(row, np.s_[1:]).to_pylist()) for row in range(min(len(grid), 500))]
    first, *others = ({each.strip() for each in re.split("[;|>,]", line)} - {""} for line in lines)
    if (recurs := any(first & other for other in others)) != _heads_choices(grid, 0):
        return not recurs
    choices = ("column names", {"header": True}), ("a name and its choices", {"header": False})
    raise question(grid.lines[0], "the first row may be a header or may be data", *choices)


def _roles(grid: Grid, hints: Hints) -> tuple[list[int], list[int]]:
    """Return the columns that name the rows, and those of the choices, best first."""
    columns = [Column(grid, k) for k in range(len(grid.columns))]
    addresses = [each.position for each in columns if is_address(each)]
    headed = [each.position for each in columns[1:] if each.named(CHOICE)]
    if columns[0].named(CHOICE) and (ordinal_of(grid.name(0)) or not headed):
        headed.insert(0, 0)
    # Stamps stand at the edges. Dates between them are choices, as of a day or an hour.
    dated = [each for each in columns if each.is_date]
    stamps = [c.position for c in dated if not c.position or c.named(".*(stamp|time|date)")]
    rest = [k for k in range(len(columns)) if k not in (*addresses, *stamps, *headed)]
    rest = [k for k in rest if columns[k].kinds.any()]
    named = [k for k in rest if columns[k].named(NAME)]
    if hints.labels is False:
        return [], headed or rest
    if not headed or hints.labels:
        naming = ([] if hints.labels else named) or rest[:1]
        return naming, sorted({*headed, *(k for k in rest if k > max(naming))})
    if len(ranked := [k for k in headed if ordinal_of(grid.name(k))]) > 1:
        headed = _in_order(grid, ranked)
    elif len(headed) == 1 and grid.names is not None:  # a list may run on, past its heading
        headed += [k for k in rest if k > headed[0] and not any(grid.names[headed[0] + 1 : k + 1])]
    before = [k for k in rest if k < min(headed)]
    ids = [k for k in rest if columns[k].named(PORTS)]
    return named or before or ids or addresses[:1], headed


def _in_order(grid: Grid, columns: list[int]) -> list[int]:
    columns = sorted(columns, key=lambda k: ordinal_of(grid.name(k)))
    for pair in itertools.pairwise(map(grid.name, columns)):
        if len({*map(ordinal_of, pair)}) == 1:
            cause = f"{shown(pair[0])} and {shown(pair[1])} are headed as the same choice"
            answers = [("leave it out", {"ignore": name}) for name in pair]
            raise question(None, cause, *answers, _ALL_ARE_CHOICES)
    return columns


def _listed(grid: Grid, columns: list[int]) -> tuple[Strings, Array, Array]:
    """Return every choice's text, its row, and its position from 1."""
    if len(columns) > 1:
        rows, positions = (each.ravel() for each in np.indices((len(grid), len(columns))))
        cells = pa.concat_arrays([grid.column(k) for k in columns])
        return cells.take(positions * len(grid) + rows), rows, positions + 1
    cells = grid.column(columns[0])
    if matches(cells, r"^(\[.*\])?$").all():  # as Python prints a list
        cells = pc.replace_substring_regex(cells, r"""^\[['"]?|['"]?\]$|['"]?(,) *['"]?""", r"\1")
    spaces = r"\s+" if matches(cells, r"^[\d\s]*$").all() else "\0"
    marks = [re.escape(each) for each in _SEPARATORS if matches(cells, re.escape(each)).any()]
    lists = pc.split_pattern_regex(cells, (marks or [spaces])[0])
    rows, starts = np.asarray(pc.list_parent_indices(lists)), np.asarray(lists.offsets)
    return pc.utf8_trim_whitespace(lists.flatten()), rows, np.arange(len(rows)) - starts[rows] + 1


def _refuse_list_among_others(grid: Grid, columns: list[int]) -> None:
    """Ask about a whole ranking in one cell that has another question beside it."""
    parts = {k: [x for x in _listed(grid, [k])[0].to_pylist() if x] for k in columns}
    lists = [k for k, x in parts.items() if len(x) >= max(1.5 * len(grid), 2 * len({*x}))]
    if 0 < len(lists) < len(columns):
        answers = [
            ("only its list", {"ignore": [grid.name(j) for j in columns if j != k]}) for k in lists
        ]
        cause = f"column {shown(grid.name(lists[0]))} holds whole lists, and others stand beside it"
        raise question(grid.lines[0], cause, *answers, _ALL_ARE_CHOICES)


def _refuse_strangers(grid: Grid, columns: list[int], listed: Entries, hints: Hints) -> None:
    """Ask about a column, or the lines past a gap, with no choice in common with the rest."""
    rows, cols, positions = listed
    is_repetitive = len(cols) >= 2 * len(np.unique(cols))
    is_text = grid.kinds[:, columns].max(axis=0) < PLAIN
    if len(columns) > 1 and hints.labels is None:
        for position, k in enumerate(columns, 1):
            own = positions == position
            others_repeat = np.count_nonzero(~own) >= 2 * len(np.unique(cols[~own]))
            may_be_surnames = position == 1 and others_repeat and could_be_ids(cols[own])
            is_odd = (is_repetitive or may_be_surnames) and own.sum() > 2
            is_odd |= is_text.any() > is_text[position - 1]
            is_apart = is_odd and not np.isin(cols[own], cols[~own]).any()
            if is_apart and not (is_like(CHOICE, grid.name(k)) and ordinal_of(grid.name(k))):
                cause = f"column {shown(grid.name(k))} has no choice in common with the others"
                leave = "leave it out", {"ignore": grid.name(k)}
                form = advice("If each line is one choice, give {}", "edges", "NAME,CHOICE,COST")
                raise question(grid.lines[0], cause, leave, _ALL_ARE_CHOICES).worded(form=form)
    gaps = np.flatnonzero(np.diff(grid.lines) > 1) + 1
    if len(gaps) and not hints.range:
        gap = gaps[-1]
        if is_repetitive and not np.isin(cols[rows >= gap], cols[rows < gap]).any():
            top = grid.lines[0] - (grid.names is not None)
            above, both = (part.area(top) for part in (grid.rows(np.s_[:gap]), grid))
            answers = ("the lines above", {"range": above}), ("all of them", {"range": both})
            raise question(grid.lines[gap], "a second table or a footnote stands apart", *answers)


def _as_costs(format: str) -> dict[str, object]:
    return {"format": format} | ({"maximize": False} if is_offered("maximize") else {})


def _refuse_other_layouts(grid: Grid, columns: list[int], labels: Strings, names: Strings) -> None:
    """Ask if there is a line for each choice that is made, or a column for each that can be."""
    if len(grid) > 3 and len(columns) < 3 and 3 * len(pc.unique(labels)) <= 2 * len(grid):
        edges = "a row, a column and a cost", _as_costs("edges")
        cause = "the names repeat, as if each line were one choice"
        raise question(grid.lines[0], cause, edges, _ALL_ARE_CHOICES)
    heads = [grid.name(k) for k in columns]
    chosen = names.to_pylist()
    if (
        grid.names is None
        or len(columns) < 2
        or (all(map(ordinal_of, heads[1:])) and is_like(CHOICE, heads[0]))
    ):
        return
    are_ranks = {*chosen} <= {*map(str, range(len(columns) + 1))}
    are_ranks |= sum(is_like(CHOICE, name) and 0 < ordinal_of(name) < 3 for name in chosen) == 2
    if are_ranks or 2 * len(chosen) <= np.count_nonzero(grid.kinds[:, columns]) / len(grid):
        ranks = (
            "the columns are what is chosen, and each cell is a cost to minimise",
            _as_costs("matrix"),
        )
        cause = "the cells may be ranks or answers, and not the names of choices"
        words = [name for name in chosen if not name.isdecimal()]
        if not all(map(ordinal_of, words)):
            how = spelled_together(ranks[1] | {"value": values_for(words)})
            cause += f". If so, give each a cost, as in {how}{advice(_ONLY_NAMES, 'labels', True)}"
            raise fault(grid.lines[0], cause)
        if words:
            ranks[1]["value"] = values_for(words)
        raise question(grid.lines[0], cause, ranks, _ALL_ARE_CHOICES)


def _labels(grid: Grid, naming: list[int]) -> Strings:
    if not naming:
        return pa.array([f"line {line}" for line in grid.lines.tolist()])
    if len(naming) > 1 and all(Column(grid, k).named(".*name") for k in naming):
        return pc.utf8_trim_whitespace(pc.binary_join_element_wise(*map(grid.column, naming), " "))
    return row_labels(grid.cols(np.array(naming)))


def read_choices(grid: Grid, reading: Reading) -> Pieces:
    about = reading.about
    hints = reading.hints
    naming, columns = _roles(grid, reading.hints)
    if not columns:
        raise InputError("it has no column of choices after its names")
    about.leave_out([grid.name(k) for k in range(len(grid.columns)) if k not in naming + columns])
    about.has_people_as_choices = bool(columns_of_peoples_names(grid).intersection(columns))
    grid = grid.rows((grid.kinds[:, naming + columns] != EMPTY).any(axis=1))
    labels = _labels(grid, naming)
    wanted = reading.unignored("row", labels)
    wanted[wanted] = reading.latest_lines(labels.filter(wanted), grid.lines[wanted])
    grid = grid.rows(wanted)
    labels = labels.filter(wanted)
    reading.note(twins := near_twins(pc.unique(labels)), twins)
    about.corner.mark("labels", grid.columns[naming])
    about.corner.mark("choices", grid.columns[columns], grid.lines)

    cells, rows, positions = _listed(grid, columns)
    is_choice = ~np.asarray(pc.is_in(cells, pa.array([*_NO_CHOICE, *hints.absent])))
    marks = [shown(mark) for mark in pc.unique(cells.filter(~is_choice)).to_pylist() if mark]
    reading.note(marks, f"No choice is marked {', '.join(marks[:5])}.")
    for k in np.flatnonzero(is_choice & matches(cells, SPREADSHEET_ERROR))[:1]:
        raise fault(grid.lines[rows[k]], f"a choice is the error {shown(str(cells[k]))}")
    if is_like("totals?", last := str(labels[-1])) and hints.totals is not False:
        leave = ("leave it out", {"ignore": last})
        keep = ("keep it", {"totals": False})
        raise question(grid.lines[-1], f"{shown(last)} may be a sum, and not a name", leave, keep)
    if not is_choice.any():
        raise InputError("no line lists a choice")
    is_choice[is_choice] = reading.unignored("choice", cells.filter(is_choice))
    names, cols = labels_of(cells.filter(is_choice))
    listed = Entries(rows[is_choice], cols, positions[is_choice])
    if hints.labels is None:
        if (matches(names, _SCORED) > matches(names, _TIME)).mean() > 0.5:
            raise InputError(
                f"choices such as {shown(str(names[0]))} have scores, which are not read. Save a "
                f"line for each, with its score in a column{advice(_ONLY_NAMES, 'labels', True)}"
            )
        _refuse_list_among_others(grid.rows(np.s_[:500]), columns)
        _refuse_other_layouts(grid, columns, labels, names)
    _refuse_strangers(grid, columns, listed, hints)
    listed = _once_each(listed, labels, names, about.notes)
    about.notes += _spelt_two_ways(names.to_pylist())
    if idle := np.setdiff1d(np.arange(len(grid)), listed.rows).tolist():
        about.notes.append(
            f"Rows that list no choice: {len(idle):,}, as {shown(str(labels[idle[0]]))}."
        )
    about.shape = (len(grid), len(names))
    about.row_labels = labels
    about.col_labels = names
    about.lists_choices = True
    about.choices = np.column_stack(listed)
    reading.take_row_capacities(grid.lines)
    yield _with_costs(listed, about.shape, hints.unlisted)


def _once_each(listed: Entries, labels: Strings, names: Strings, notes: list[str]) -> Entries:
    """Keep each of a row's choices once. They come in order, so the first of a kind is its best."""
    firsts = numbered(pa.array(listed.rows * len(names) + listed.cols))[1]
    if repeats := np.setdiff1d(np.arange(len(listed.rows)), firsts).tolist():
        row = labels[listed.rows[repeats[0]]]
        name = names[listed.cols[repeats[0]]]
        notes.append(
            f"A choice is given twice, as {shown(str(name))} is by {shown(str(row))} "
            f"({len(repeats):,} in all). Its better position counts."
        )
    return Entries(*(part[firsts] for part in listed))


def _folded(name: str) -> object:
    with contextlib.suppress(ValueError):
        return float(name)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold())) or name


def _spelt_two_ways(names: list[str]) -> list[str]:
    kinds = defaultdict(list)
    for name in names:
        kinds[_folded(name)].append(shown(name))
    twins = [" and ".join(kind) for kind in kinds.values() if kind[1:]]
    if not twins:
        return []
    more = f"; and {len(twins) - 5:,} more" if len(twins) > 5 else ""
    return [f"These may be one choice, but are kept apart: {'; '.join(twins[:5])}{more}."]


def _with_costs(listed: Entries, shape: tuple[int, int], unlisted: float | None) -> Entries | Tile:
    if unlisted is None or unlisted == np.inf:
        return listed._replace(values=listed.values.astype(float))
    require_memory(16 * shape[0] * shape[1], "a cost for every choice of every row")
    costs = np.full(shape, unlisted)
    costs[listed.rows, listed.cols] = listed.values
    return Tile(0, 0, costs)
