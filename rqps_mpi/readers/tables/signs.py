"""Signs that a table holds something other than weights. Each leads to a question."""

import math
import re

import numpy as np

from ...errors import InputError
from ...spelling import advice, is_offered, spelled_together
from ..hints import Hints
from ..lines import shown
from ..questions import question
from .column import Column, counts_up, is_like, whole
from .grid import Grid
from .numerals import EMPTY, PLAIN, TEXT
from .strings import matches

_WORDS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905
_NTH = rf"{'|'.join(_WORDS)}|\d+(st|nd|rd|th)"
_WISH = r"choices?|pref(?:erence)?s?|wish(?:es)?|picks?|options?|priorit(?:y|ies)|rank(?:ings?)?"
_WISH += "|wahl|wunsch"
_NUMBERED = (
    r"(\d{1,4})(st|nd|rd|th)\b",
    rf"(?!(?<=\[)option)(?:{_WISH})[\W_]*(?:(?:no|nr|number)\W*)?(\d{{1,4}})",
    rf"(\d{{1,4}})[\W_]*({_WISH})\W*$",
)
CHOICE = rf"(?s:(.*[\W_\d])?({_WISH})([\W_\d].*)?)|{_NTH}"
NAME = r"(.*[\W_])?((sur|first|last|full|user)?name|who|pupil|student|participant|applicant)s?\W*"
ADDRESS = r"(.*[\W_])?e-?mail([\W_].*)?"
CAPACITY = (
    r"((max|maximum|num|number|no)[\W_]*(of[\W_]*)?)?(capacity|quota|slots|places|seats|spots|spaces)"
    r"|cap|limit|vacancies|openings|max(imum)?[\W_]?(load|size|(shift|job|task|project|student|paper)s)"
)
_SAMPLE = 200
_MOST_WORDS = 8


def ordinal_of(heading: str) -> int:
    """Return 1 for `First choice`, `1st` or `Choice 1`, and so on.

    `Rank these [Project 1]` gives 0.
    """
    words = [k for k, word in enumerate(_WORDS, 1) if re.search(f"(?i)(?<![a-z]){word}", heading)]
    numbers = [int(found[1]) for form in _NUMBERED if (found := re.search(f"(?i){form}", heading))]
    return (words or numbers or [0])[0]


def values_for(words: list[str]) -> list[str]:
    """Return each word as `--value` takes it. Only a rank's number can be told from its word."""
    in_order = sorted(words, key=lambda word: ordinal_of(word) or math.inf)
    ranks = [word for word in in_order if ordinal_of(word)]
    others = in_order[len(ranks) :][:_MOST_WORDS]
    return [f"{word}={ordinal_of(word)}" for word in ranks] + [f"{word}=NUMBER" for word in others]


def is_address(column: Column) -> bool:
    cells = column.grid.at(np.s_[:_SAMPLE], column.position)
    return column.named(ADDRESS) or matches(cells, r"^\S+@\S+\.\w+$").mean() > 0.5


def _differ_within_lines(lines: list[list[str]]) -> bool:
    listed = [[cell for cell in line if cell] for line in lines]
    return sum(len({*line}) < len(line) for line in listed) <= len(lines) // 5


def _is_headed_as_choices(top: Grid, lines: list[list[str]]) -> bool:
    """Tell whether the headings are those of choices.

    A matrix of scores may be headed `Option 1`, but its lines would repeat or have fractions.
    """
    for row, heads in enumerate(lines[:5]):
        found = [k for k, head in enumerate(heads) if is_like(CHOICE, head)]
        ranked = [k for k in found if ordinal_of(heads[k])]
        kinds = top.kinds[row + 1 :]
        if len(ranked) > 1 and len(kinds):
            below = [[line[k] for k in ranked] for line in lines[row + 1 :]]
            numbers = top.values[row + 1 :, ranked][kinds[:, ranked] >= PLAIN]
            are_ids = whole(numbers) and not is_like("option.*", heads[ranked[0]])
            return _differ_within_lines(below) and (are_ids or not len(numbers))
        if found and found != [0] and len(kinds):
            k = found[0]
            lists = (kinds[:, k] == TEXT) & matches(top.at(np.s_[row + 1 :], k), r"\w.*[,;|>].*\w")
            return bool(lists.mean() > 0.5 or (kinds[:, k + 1 :].any() and not any(heads[k + 1 :])))
    return False


def refuse_choices_and_words(whole_file: Grid, hints: Hints) -> None:
    top = whole_file.within(hints.area).rows(np.s_[:_SAMPLE]).cols(np.s_[:_SAMPLE])
    top = top.rows(top.kinds.any(axis=1))
    if len(top) < 2 or TEXT not in top.kinds or hints.edges or not is_offered("unlisted"):
        return
    heads = [top.at(row, np.s_[:]).to_pylist() for row in range(min(len(top), 5))]
    is_all_text = not (top.kinds[1:, 2:] >= PLAIN).any() and (top.kinds[1:, 2:] == TEXT).any()
    if not (is_all_text or any(is_like(CHOICE, head) for line in heads for head in line)):
        return
    lines = [top.at(row, np.s_[:]).to_pylist() for row in range(len(top))]
    # Columns whose words are in another column too.
    sets = [{*column} - {""} for column in zip(*lines[1:], strict=True)]
    alike = [
        k for k, own in enumerate(sets) if k and any(own & o for o in sets[1:k] + sets[k + 1 :])
    ]
    shared = [[line[k] for k in alike] for line in lines[1:]]
    words = list(dict.fromkeys(cell for line in shared for cell in line if cell))
    are_answers = any(is_like("yes|no|maybe", word) for word in words)
    is_listing = is_all_text and alike and _differ_within_lines(shared) and not are_answers
    if (
        hints.format is None
        and not hints.value
        and (is_listing or _is_headed_as_choices(top, lines))
    ):
        answers = [("each line is a name and its choices, best first", {"format": "choices"})]
        answers += [("a matrix: each cell is a weight", {"format": "matrix"})]
        answers += [("edges: a row, a column and a weight", {"format": "edges"})]
        raise question(top.lines[0], "it may be a list of choices", *answers)
    if (
        is_all_text
        and 0 < len(words) <= _MOST_WORDS
        and hints.format != "edges"
        and not hints.value
    ):
        cause = f"it has words where weights go: {', '.join(map(shown, words))}"
        if is_offered("value"):
            cause += f". Give each a number: {spelled_together({'value': values_for(words)})}"
        if any(map(ordinal_of, words)):
            cause += advice(". Ranks are costs, so add {}", "maximize", False)
        raise InputError(cause + advice(". To forbid one, give {}", "absent", "WORD"))


def refuse_numbered_axes(grid: Grid, hints: Hints) -> None:
    """Ask about a matrix with 1, 2, 3 along the top and down the side, round an empty corner."""
    if (
        hints.format
        or hints.labels is not None
        or min(grid.kinds.shape) < 3
        or grid.kinds[0, 0] != EMPTY
    ):
        return
    if grid.names is not None and counts_up(grid.values[0, 1:]) and counts_up(grid.values[1:, 0]):
        names = {"range": grid.area(), "header": True, "labels": True}
        cause = "this row and the first column of numbers may name the others"
        inside = "leave them out", {"range": grid.rows(np.s_[1:]).cols(np.s_[1:]).area()}
        raise question(
            grid.lines[0], cause, ("names", names), inside, ("weights", {"format": "matrix"})
        )


def refuse_count_line(grid: Grid) -> None:
    """Ask about an edge list whose first line may give its sizes rather than an edge."""
    top = grid.values[0, :2]
    rest = grid.values[1:, :2]
    if len(rest) > 3 and len(rest) in top and (top > rest.max(axis=0)).all():
        counts = "counts", {"range": grid.rows(np.s_[1:]).area()}
        cause = "this line may count the edges below it"
        raise question(grid.lines[0], cause, counts, ("an edge", {"header": False}))


def refuse_capacity_column(grid: Grid, hints: Hints) -> None:
    is_told = hints.format or hints.totals is not None or hints.capacity or hints.row_capacity
    if is_told or grid.names is None or not is_offered("row_capacity"):
        return
    found = [k for k, name in enumerate(grid.names[:_SAMPLE]) if is_like(CAPACITY, name)]
    if len(found) == 1 < len(grid.columns) and whole(grid.values[:, found[0]]):
        name = grid.name(found[0])
        cause = f"column {shown(name)} may be capacities, and not weights"
        room = "how many columns each row may take", {"row_capacity": name}
        others = ("leave it out", {"ignore": name}), ("weights", {"format": "matrix"})
        raise question(grid.lines[0], cause, room, *others)
