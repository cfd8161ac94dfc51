"""Which rank plays which ports."""

from typing import NamedTuple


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


def levels(ports: int) -> int:
    """K = ceil(log2 N)."""
    return max(ports - 1, 0).bit_length()
