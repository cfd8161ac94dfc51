"""Which rank plays which ports."""

from typing import NamedTuple

MOST_UNCUT = 1 << 16
PART_PORTS = 1 << 14
_MOST_BUFFERS = 256  # that a core can write in turn and keep in cache


class Partition(NamedTuple):
    """Rank r plays a block of consecutive inputs, and the outputs with the same numbers.

    The owner of port p is floor(p * ranks / ports), computed by a multiplication and a shift
    because it is needed once a message.
    """

    ports: int
    ranks: int
    multiplier: int
    shift: int

    @classmethod
    def of(cls, ports: int, ranks: int) -> "Partition":
        shift = 62 - ranks.bit_length()
        return cls(ports, ranks, -(-(ranks << shift) // max(ports, 1)), shift)

    def first_port(self, rank: int) -> int:
        return min(self.ports, -(-(rank << self.shift) // self.multiplier))

    def block(self, rank: int) -> range:
        return range(self.first_port(rank), self.first_port(rank + 1))

    def boundaries(self) -> list[int]:
        return [self.first_port(rank) for rank in range(self.ranks + 1)]


def part_bits(widest: int, ranks: int) -> int:
    """Return b, where a block of this size is cut into 2^b *parts*, each with its own send buffers.

    A part's messages are then read together, while the state of its ports stays in cache.
    """
    if widest <= MOST_UNCUT:
        return 0
    return max(0, min(levels(widest) - levels(PART_PORTS), levels(_MOST_BUFFERS) - levels(ranks)))


def levels(ports: int) -> int:
    """Return K = ceil(log2 N)."""
    return max(ports - 1, 0).bit_length()
