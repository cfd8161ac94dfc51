"""The evidence for a column's role: what all its cells are like, and what its name suggests."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from ...compiled.jit import Array
from .grid import Grid
from .numerals import DOUBTFUL_MARKS, MARK, PLAIN, TEXT
from .strings import matches

_ID = r"([ _]?(node)?[ _]?(id|name))?"
ROW = rf"(rows?|source|src|from|left|worker|agent|input|tail){_ID}"
COLUMN = rf"(cols?|column|target|dst|to|right|job|task|output|head){_ID}"
_AMOUNT = (
    r"w|wt|val|data|benefit|dist|pref|affinity|similarity|utility"
    r"|(weight|cost|score|value|profit|distance|price|rating|preference)s?"
)
WEIGHT = rf"(.*[\W_])?({_AMOUNT})([\W_].*)?"
_DEMAND = (
    r"demand|rate|volume|vol|traffic|load|flow|amount|throughput|bandwidth|bw|bytes|packets|pkts"
    r"|[kmgt]?bps|[kmgt]bit|weight|value|w"
)
DEMAND = rf"(?!.*(cost|price|[\W_]id$))(.*[\W_])?({_DEMAND})s?([\W_].*)?"
_OF_A_PORT = r"([ _]?(node|port|host|rack|tor)?[ _]?(id|name)?)"
SOURCE = rf"{ROW}|(source|src|from|origin|in|input|ingress|sender){_OF_A_PORT}"
DESTINATION = rf"{COLUMN}|(dest(ination)?|dst|to|out|output|egress|receiver|sink){_OF_A_PORT}"
_PERSON = r"(sur|fore|first|last|family|given|full|vor|nach)[\W_]?name"
IDENTIFIER = r"(.*[ _])?(id|index|idx|name|label|no\.?|#)|.*(?-i:[a-z]I[dD])|unnamed: 0.*|level_\d"
_WHO = "student|user|person|employee|driver|player|team|nurse|reviewer"
_THING = rf"({_WHO}|project|item|movie|room|shift|paper)s?{_ID}"
PORTS = rf"{ROW}|{COLUMN}|{IDENTIFIER}|{_THING}|\w\w+ ?[\\/] ?\w\w+"  # any heading of labels
STAMP = r"(.*[ _])?(timestamp|date|datetime|ts|year)|\w+ed_at"
WITH_UNIT = r"^\d[\d.,]* ?[A-Za-z][A-Za-z/]{0,7}$"
WITHOUT_UNITS = "Units are not read, so save the numbers alone, all in one unit"
_DATE = r"^(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b|\d\d?:\d\d|(19|20)\d\d(0[1-9]|1[012])[0-3]\d$)"


def is_like(pattern: str, name: str | None) -> bool:
    return name is not None and bool(re.fullmatch(pattern, name, re.IGNORECASE))


def is_series(names: Iterable[str | None]) -> bool:
    """Tell whether these name things of one sort, as 0, 1, 2 or Job 1, Job 2 do."""
    stems = {stem and stem[1] for stem in (re.fullmatch(r"(\D*)\d+", name or "") for name in names)}
    return len(stems) == 1 and None not in stems


def whole(values: Array) -> bool:
    parts = values[:100], values  # most that fail do so early
    return all(((x >= 0) & (x == np.rint(x)) & (x < np.inf)).all() for x in parts)


def could_be_ids(values: Array) -> bool:
    return whole(values) and len(np.unique(values)) == len(values)


def counts_up(values: Array) -> bool:
    return len(values) > 1 and whole(values) and bool((np.diff(values) == 1).all())


def stand_out(values: Array, weights: Array) -> bool:
    """Tell whether they could be ids, and are of another sort than the weights beside them."""
    rest = abs(weights[:500, :500][np.isfinite(weights[:500, :500])])
    if len(values) < 2 or not len(rest) or not could_be_ids(values):
        return False
    return values.min() > 3 * np.quantile(rest, 0.75) + 99 or (
        len(values) > 2 and (rest % 1 > 0).mean() > 0.8
    )


def columns_of_peoples_names(grid: Grid) -> set[int]:
    """Return the columns that are headed like `Surname`, even if the header was taken as data."""
    tops = grid.at(0, np.s_[:64]).to_pylist() if grid.names is None else grid.names[:64].tolist()
    has_last = any(is_like("last", top) for top in tops)
    pattern = f"{_PERSON}|first|last" if has_last else _PERSON
    return {k for k, top in enumerate(tops) if is_like(pattern, top)}


class Column:
    def __init__(self, grid: Grid, position: int) -> None:
        self.grid = grid
        self.position = position
        self.kinds = grid.kinds[:, position]
        self.values = grid.values[:, position]
        self.name = None if grid.names is None else str(grid.names[position])
        self.is_id = self.named(IDENTIFIER)
        self.is_weight = self.named(WEIGHT)

    def named(self, pattern: str) -> bool:
        return is_like(pattern, self.name)

    @cached_property
    def is_text(self) -> bool:
        texts, numbers = map(np.count_nonzero, (self.kinds == TEXT, self.kinds >= PLAIN))
        if texts or numbers:
            return bool(texts > numbers)
        # Only marks. `x` is a name where names go, unless it marks absence further on.
        where_names_go = self.position < (2 if len(self.grid.columns) <= 3 else 1)
        first = self.grid.cell(0, self.position)
        is_letter = first.isalpha() and first not in DOUBTFUL_MARKS
        return where_names_go and is_letter and MARK not in self.grid.kinds[:, self.position + 2 :]

    @cached_property
    def has_units(self) -> bool:
        """Whether its cells are like `500Mbps` or `9 kg`."""
        cells = self.grid.at(np.s_[:1000], self.position)
        return self.is_text and not self.is_date and matches(cells, WITH_UNIT).mean() > 0.5

    @cached_property
    def could_name_ports(self) -> bool:
        # A line of units or of totals, at either end, must not make a matrix of a list.
        inner = self.values[1:-1] if len(self.values) > 8 else self.values
        return not self.is_weight and (self.is_text or self.is_id or whole(inner))

    @cached_property
    def repeats(self) -> bool:
        samples = (self.grid.at(np.s_[:stop], self.position) for stop in (10_000, None))
        return any(len(pc.unique(cells)) < len(cells) for cells in samples)

    @cached_property
    def is_date(self) -> bool:
        """Whether it holds written dates, or timestamps that fall in 1990 to 2040.

        A timestamp counts seconds or milliseconds since 1970.
        """
        first = self.values[:1000]
        seconds = np.where(first > 1e11, first / 1000, first)
        stamps = (abs(seconds - 1.4e9) < 8e8).all() and (first % 1000).any()
        written = matches(self.grid.at(np.s_[:1000], self.position), _DATE).all()
        return not self.is_weight and bool(stamps or written or self.named(STAMP))
