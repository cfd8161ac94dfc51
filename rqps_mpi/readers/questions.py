"""Errors for a file that can be read in several ways. A reading is offered only if it works."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import InputError
from ..spelling import is_offered, spelled_together, with_more

Choice = tuple[str, Mapping[str, object]]  # a reading, and the keywords of `read_graph` for it
Cells = Sequence[Sequence[str]]
_MOST_READS = 40
_MOST_LEFT_OUT = 9  # that an offer names


class Trial(NamedTuple):
    """What came of reading the file in one way."""

    summary: str
    left_out: Sequence[str] = ()  # the names of columns


Outcome = Callable[[dict[str, object]], Trial]  # reads the file again, with these keywords


class _Offer(NamedTuple):
    meaning: str
    keywords: dict[str, object]
    trial: Trial | None  # None if the reading leads to a question that offers nothing

    def as_choice(self) -> Choice:
        if self.trial is None:
            return f"{self.meaning} -> a question about its columns", self.keywords
        text = f"{self.meaning} -> {self.trial.summary}"
        if left_out := self.trial.left_out:
            names = [f"column {name}" if name.isdecimal() else repr(name) for name in left_out]
            text += f"; leaves out {', '.join(names[:_MOST_LEFT_OUT])}"
        if len(left_out) > _MOST_LEFT_OUT:
            text += f" and {len(left_out) - _MOST_LEFT_OUT:,} more"
        return text, self.keywords

    def columns_lost(self) -> int:
        """Count the columns that it leaves out, besides any that the question is about."""
        if self.trial is None:
            return 0
        doubted: Any = self.keywords.get("ignore", [])
        names = [doubted] if isinstance(doubted, str) else doubted
        return sum(name not in names for name in self.trial.left_out)


class Question(InputError):
    choices: Sequence[Choice] = ()
    form: str = ""  # what to say instead, where nothing in the file favours a reading
    cells: Cells = ()  # the first lines, to go with that
    aside: Sequence[Choice] = ()  # readings to mention there, if they work
    _ending = ""

    def __str__(self) -> str:
        return f"{self.args[0]}{self._ending}"

    def worded(self, **parts: Any) -> "Question":
        """Set these parts of the question, and word it.

        It is worded now, while it is known how the caller spells options.
        """
        vars(self).update(parts)
        options = [spelled_together(keywords) for _, keywords in self.choices]
        answers = "".join(
            f"\n  {option:<{max(map(len, options))}}  # {_printable(meaning)}"
            for option, (meaning, _) in zip(options, self.choices, strict=True)
        )
        instead = _numbered(self.cells)
        if self.form:
            instead = f". {self.form}{instead}"
        add = f". Add {'one of these' if options[1:] else 'this'}:"
        self._ending = add + answers if options else instead
        return self

    def tried(self, outcome: Outcome, form: str, cells: Cells) -> "Question":
        """Keep the readings that work, and put first the one that leaves out least.

        `form` and `cells` are shown if none works, and the question has none of its own.
        """
        reads = itertools.count()
        offers: list[_Offer] = []
        for offer in _working(self.choices, {}, outcome, reads):
            if all(offer.keywords != earlier.keywords for earlier in offers):
                offers.append(offer)
        choices = [offer.as_choice() for offer in _in_order(offers)]
        form = self.form or (form if cells else "")
        for offer in _working(self.aside, {}, outcome, reads):
            meaning, keywords = offer.as_choice()
            form += f". {spelled_together(keywords)} reads it, if {_printable(meaning)}"
        return self.worded(choices=choices, form=form, cells=self.cells or (cells if form else ()))


def _in_order(offers: list[_Offer]) -> list[_Offer]:
    """Sort by the columns that are left out, keeping the reader's own order among equals.

    Taking every column for weights or for choices leaves out nothing, but is what the question
    doubts. So such a reading stays behind the others, unless the reader put it first.
    """

    def place(offer: _Offer) -> tuple[bool, bool, int]:
        keywords = offer.keywords
        takes_all = keywords.get("format") == "matrix" or keywords.get("labels") is True
        return offer.trial is None, takes_all and offer is not offers[0], offer.columns_lost()

    return sorted(offers, key=place)


def _working(
    choices: Sequence[Choice], given: dict[str, object], outcome: Outcome, reads: Iterator[int]
) -> Iterator[_Offer]:
    """Try each reading. One that leads to another question is offered for each answer to that."""
    for meaning, own in choices:
        keywords = with_more(given, own)
        try:
            if keywords != given and next(reads) < _MOST_READS:
                yield _Offer(meaning, keywords, outcome(keywords))
        except Question as further:
            is_matrix = {"ignore", "labels"} & {*own}  # so its format is no longer in doubt
            answers = [each for each in further.choices if not (is_matrix and "format" in each[1])]
            for offer in _working(answers, keywords, outcome, reads):
                if "format" in own and own["format"] != offer.keywords["format"]:
                    yield offer  # the second answer has taken back the first
                else:
                    yield offer._replace(meaning=f"{meaning}; {offer.meaning}")
            if further.form and not (further.choices or is_matrix):
                yield _Offer(meaning, keywords, None)
        except InputError:
            continue


def question(line: int | None, cause: str, *choices: Choice) -> Question:
    offered = [each for each in choices if all(map(is_offered, each[1]))]
    form = ""
    if choices and not offered:
        form = "Save it with nothing but its numbers, or as an .npy"
    return Question(f"line {line}: {cause}" if line else cause).worded(choices=offered, form=form)


def _numbered(cells: Cells) -> str:
    lines = [[_printable(cell)[:14] for cell in line[:12]] for line in cells[:4]]
    lines = [list(map(str, range(1, len(line) + 1))) for line in lines[:1]] + lines
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join(f"\n  | {'  '.join(map(str.ljust, line, widths))}".rstrip() for line in lines)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def choose_part(noun: str, names: Sequence[str], likely: Sequence[str], wanted: str | None) -> str:
    """Return the sheet, variable or archive member that `--sheet` names, or the only likely one."""
    if wanted is not None and wanted not in names:
        raise InputError(f"it has no {noun} {wanted!r}, only {', '.join(map(repr, names[:20]))}")
    if wanted is None and not likely:
        raise InputError(f"it has no {noun} that could hold weights")
    if wanted is None and len(likely) > 1:
        choices = [(f"this {noun}", {"sheet": name}) for name in likely[:20]]
        raise question(None, f"more than one {noun} may hold the weights", *choices)
    return likely[0] if wanted is None else wanted
