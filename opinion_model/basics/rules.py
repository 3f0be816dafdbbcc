"""What the rest of the package may ask about a built-in rule."""

from typing import NamedTuple


class Traits(NamedTuple):
    passes_on: bool = False  # it only hands existing opinions round, by a draw for each agent
    in_pairs: bool = False  # two meet at a time, rather than all listening at once


TRAITS = {
    "average": Traits(),
    "copy": Traits(passes_on=True),
    "median": Traits(passes_on=True),
    "pairs": Traits(in_pairs=True),
}
