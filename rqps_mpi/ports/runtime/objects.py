"""A port as plain Python objects, for `--interpret`. They call what compiled steps call."""

from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...compiled.jit import Array, kernel
from ...network.message import message_at
from ..layout import WORD, Layout, Shape
from . import port as calls
from .frame import BAD_INDEX, INT, NOT_WHOLE, SIDE_BIT, FaultError, Frame

_ENTER, _LEAVE, _PARTNER, _MATCH, _RANDOM, _UNIFORM, _DRAW, _WEIGHT, _TOTAL, _EDGE = range(10)
_REMAINING, _AGE = range(10, 12)
_NO_SITE = -1  # the traceback has the line


@kernel
def _call(port: Frame, which: int, a: int, b: int, size: int) -> tuple[int, float]:
    if which == _ENTER:
        calls.enter(port, a, b, size)
    elif which == _LEAVE:
        calls.leave(port)
    elif which == _MATCH:
        calls.match(port, a, _NO_SITE)
    elif which == _PARTNER:
        return calls.partner(port), 0.0
    elif which == _RANDOM:
        return calls.random(port, a, _NO_SITE), 0.0
    elif which == _DRAW:
        return calls.draw(port, _NO_SITE), 0.0
    elif which == _EDGE:
        calls.at_input(port, _NO_SITE)
        calls.next_edge(port, a)
        return port.cursor, 0.0
    elif which == _AGE:
        return calls.age(port, a, _NO_SITE), 0.0
    elif which == _REMAINING:
        return 0, calls.remaining(port, a, _NO_SITE)
    elif which == _UNIFORM:
        return 0, calls.uniform(port)
    else:
        return 0, calls.weight(port, a, _NO_SITE) if which == _WEIGHT else calls.total(
            port, _NO_SITE
        )
    return 0, 0.0


@kernel
def _send(port: Frame, side: int, to: int, given: int, fields: int, words: Array) -> None:
    note = calls.post_fields(port, side, to, 1 + given, fields, WORD * (1 + len(words)), _NO_SITE)
    for k in range(len(words)):
        message_at(note + WORD * (1 + k), INT).value = words[k]


def _fail(frame: Frame, fault: int, culprit: float, other: int = 0) -> FaultError:
    frame["fault"] = fault
    frame["culprit"] = culprit
    frame["other"] = other
    return FaultError()


def whole(frame: Frame, number: Any) -> int:
    if not (-(2**63) <= number < 2**63 and number % 1 == 0):
        raise _fail(frame, NOT_WHOLE, number)
    return int(number)


class Cells:
    """An array of words that belongs to a port's state, a table or a message."""

    def __init__(self, frame: Frame, words: Array, shape: Shape, ops_a_read: int = 0) -> None:
        self._frame = frame
        self._item = shape.item
        self._ops_a_read = ops_a_read
        self._items = words.view("f8" if shape.item is float else "i8").reshape(shape.sizes or 1)

    def __len__(self) -> int:
        return len(self._items)

    def _place(self, given: Any) -> tuple[int, ...]:
        indices = given if isinstance(given, tuple) else (given,)
        for index, count in zip(indices, self._items.shape, strict=True):
            lowest = -count if isinstance(index, FromEnd) else 0
            if not lowest <= whole(self._frame, index) < count:
                raise _fail(self._frame, BAD_INDEX, index, count)
        return tuple(map(int, indices))

    def __getitem__(self, index: Any) -> Any:
        self._frame["ops"] += self._ops_a_read
        return self._item(self._items[self._place(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, slice):
            self._frame["ops"] += self._items.size
        value = whole(self._frame, value) if self._item is int else self._item(value * 1.0)
        self._items[index if isinstance(index, slice) else self._place(index)] = value

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __repr__(self) -> str:
        return repr(self._items.astype(self._item).tolist())


class FromEnd(int):
    """An index that was written with a minus sign."""


class State:
    def __init__(self, frame: Frame, layout: Layout, words: Array) -> None:
        cells = {}
        for name, field in layout.state.items():
            shape = layout.state_shapes[name]
            cells[name] = Cells(frame, words[layout.words_of(field, shape)], shape), field.is_array
        vars(self)["_cells"] = cells

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self)["_cells"]:
            raise AttributeError(f"the state has no {name}")
        cells, is_array = vars(self)["_cells"][name]
        return cells if is_array else cells[0]

    def __setattr__(self, name: str, value: Any) -> None:
        self._cells[name][0][0] = value

    def __repr__(self) -> str:
        return f"State({', '.join(f'{name}={getattr(self, name)}' for name in self._cells)})"


class Note(SimpleNamespace):
    pass


class Inbox(tuple[Note, ...]):
    frame: Frame

    def __getitem__(self, index: Any) -> Any:
        if not -len(self) <= whole(self.frame, index) < len(self):
            raise _fail(self.frame, BAD_INDEX, index, len(self))
        return super().__getitem__(int(index))


class Edges:
    def __init__(self, port: "Port") -> None:
        self._port = port
        port._ask(_EDGE)

    def __iter__(self) -> Iterator[tuple[int, float]]:
        frame = self._port._frame
        cursor = 0
        while cursor := self._port._ask(_EDGE, cursor)[0]:
            yield int(frame["edge_output"]), float(frame["edge_weight"])

    def __repr__(self) -> str:
        return repr(list(self))


class Port:
    """The `port` that an interpreted step receives.

    `mail` holds the round's sorted messages, one row of words for each.
    """

    def __init__(
        self, frame: Frame, layout: Layout, side: int, position: int, states: Array, mail: Array
    ) -> None:
        self._frame = frame
        self._layout = layout
        _call(frame, _ENTER, side, position, layout.message_bytes)
        self.id, self.n, self.slot, self.turn = (
            int(frame[name]) for name in ("id", "n", "slot", "turn")
        )
        self.is_input = side == 0
        self.state = State(frame, layout, states[position, side])
        self.constants = SimpleNamespace(
            **{name: layout.table[field.place] for name, field in layout.constants.items()}
        )
        for name, shape in layout.table_shapes.items():
            words = layout.constant_words[layout.words_of(layout.constants[name], shape)]
            setattr(self.constants, name, Cells(frame, words, shape, ops_a_read=1))
        self.inbox = Inbox(map(self._note, mail[frame["read"] - frame["notes"] : frame["read"]]))
        self.inbox.frame = frame

    def _note(self, words: Array) -> Note:
        fields = {
            name: (words.view(np.float64) if field.is_float else words)[field.place].item()
            for name, field in self._layout.message.items()
        }
        return Note(sender=int(words.view(np.int32)[1]) & ((1 << SIDE_BIT) - 1), **fields)

    def __repr__(self) -> str:
        return f"{'input' if self.is_input else 'output'} {self.id}"

    def _ask(self, which: int, number: Any = 0) -> tuple[int, float]:
        return _call(self._frame, which, whole(self._frame, number), 0, 0)

    def _leave(self) -> None:
        self._ask(_LEAVE)

    def _send(self, side: int, to: Any, in_order: Sequence[Any], named: dict[str, Any]) -> None:
        to = whole(self._frame, to)
        declared = self._layout.message
        given = dict(zip(declared, in_order, strict=False)) | named
        words = np.zeros(len(declared), np.int64)
        fields = 0
        for name, value in given.items():
            k = declared[name].place - 1
            shape = Shape(float if declared[name].is_float else int, words.shape)
            Cells(self._frame, words, shape)[k] = value
            fields |= 1 << k
        _send(self._frame, side, to, len(given), fields, words)

    def to_input(self, i: int, /, *fields: float, **named: float) -> None:
        self._send(0, i, fields, named)

    def to_output(self, j: int, /, *fields: float, **named: float) -> None:
        self._send(1, j, fields, named)

    def match(self, other: int) -> None:
        self._ask(_MATCH, other)

    @property
    def partner(self) -> int:
        return self._ask(_PARTNER)[0]

    def random(self, k: int) -> int:
        return self._ask(_RANDOM, k)[0]

    def uniform(self) -> float:
        return self._ask(_UNIFORM)[1]

    def weight(self, j: int) -> float:
        return self._ask(_WEIGHT, j)[1]

    def remaining(self, j: int) -> float:
        return self._ask(_REMAINING, j)[1]

    def age(self, j: int) -> int:
        return self._ask(_AGE, j)[0]

    @property
    def total(self) -> float:
        return self._ask(_TOTAL)[1]

    def edges(self) -> Edges:
        return Edges(self)

    def draw(self) -> int:
        return self._ask(_DRAW)[0]
