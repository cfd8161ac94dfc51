"""Text in blocks of whole lines, whatever the line ending."""

import codecs
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..cluster.limits import in_units
from ..errors import InputError
from .source import Source

BLOCK_BYTES = 8 << 20
LONGEST_LINE = 64 << 20


class Block(NamedTuple):
    first_line: int
    text: bytes  # ends in \n, as every line in it does
    line_count: int

    @classmethod
    def of(cls, text: bytes, first_line: int = 1) -> "Block":
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        text = text if text.endswith(b"\n") else text + b"\n"
        return cls(
            first_line, text, int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
        )

    def lines(self) -> Iterator[tuple[int, bytes]]:
        return enumerate(self.text.split(b"\n")[:-1], self.first_line)


def fault(line: int, cause: str, column: int | None = None) -> InputError:
    return InputError(f"line {line}{f', column {column}' if column else ''}: {cause}")


def shown(text: str | bytes) -> str:
    """Return a user's text, short and escaped, for an error message."""
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    return repr(text if len(text) <= 40 else text[:37] + "...")


def blocks(source: Source, size: int | None = None) -> Iterator[Block]:
    line = 1
    size = size or BLOCK_BYTES
    with open(source.path, "rb") as file:
        if file.read(3) != codecs.BOM_UTF8:
            file.seek(0)
        wanted = size
        while text := file.read(wanted):
            if len(text) == wanted:
                # A last \r may be half of a \r\n, so no block is cut after it.
                end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
                file.seek(end - len(text), 1)
                if not end:
                    if wanted >= LONGEST_LINE:
                        raise fault(line, f"the line is past the limit of {in_units(LONGEST_LINE)}")
                    wanted *= 2
                    continue
                text = text[:end]
            else:
                text = text.removesuffix(b"\x1a")  # DOS's end-of-file mark
            yield (block := Block.of(text, line))
            line = line + block.line_count
            wanted = size


class Lines:
    """A file whose header is read line by line, and the rest in blocks."""

    def __init__(self, source: Source) -> None:
        self._blocks = blocks(source)
        self._block = Block(1, b"", 0)
        self._at = 0
        self.number = 0

    def next_line(self, comments: tuple[bytes, ...] = ()) -> bytes | None:
        """Return the next line that is neither blank nor a comment."""
        while True:
            if self._at == len(self._block.text):
                if (block := next(self._blocks, None)) is None:
                    return None
                self._block = block
                self._at = 0
            end = self._block.text.index(b"\n", self._at) + 1
            line = self._block.text[self._at : end].strip()
            self._at = end
            self.number += 1
            if line and not line.startswith(comments):
                return line

    def header(self) -> bytes:
        """Return what has been read of the current block."""
        return self._block.text[: self._at]

    def rest(self) -> Iterator[Block]:
        """Yield the remaining blocks. Afterwards, `number` is that of the file's last line."""
        first, text, count = self._block
        yield Block(self.number + 1, text[self._at :], first + count - 1 - self.number)
        for block in self._blocks:
            first, _, count = block
            yield block
        self.number = first + count - 1
