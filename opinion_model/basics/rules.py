"""What the rest of the package may ask about a built-in rule."""

from typing import NamedTuple


class Traits(NamedTuple):
    passes_on: bool = False  # it only hands existing opinions round, so they stay few
    picks_one: bool = False  # of the voices, by chance, so one starting opinion wins
    in_pairs: bool = False  # two meet at a time, rather than all listening at once
    draws_by_agent: bool = False  # besides the links' coins, even where nobody is stubborn
    has_theory: bool = True  # means are linear, and the network tells who will agree

    @property
    def averages_at_once(self) -> bool:
        """A step multiplies the opinions by one matrix, whose rows are independent."""
        return not (self.passes_on or self.in_pairs)


TRAITS = {
    "average": Traits(),
    "copy": Traits(passes_on=True, picks_one=True, draws_by_agent=True),
    "median": Traits(passes_on=True, has_theory=False),
    "pairs": Traits(in_pairs=True, draws_by_agent=True),
}
RULES = tuple(TRAITS)
DEFAULT_RULE = "average"  # files, fingerprints and headings leave it unsaid
