"""Which two columns of a table name the ends of its ties.

The evidence is that both ends draw on one set of names, and that neither is a time or a count.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from opinion_model.basics.errors import ChoiceNeeded, InputError, listed, quoted, unknown
from opinion_model.files.networks.headings import stem
from opinion_model.files.networks.options import Options
from opinion_model.files.tables import kinds
from opinion_model.files.tables.selection import column_index
from opinion_model.files.tables.table import Table
from opinion_model.files.tables.within import within_columns

_WIDEST = 24  # columns that are compared
_GOOD = 0.5  # of all names in two columns, the share that is in both


class Pair(NamedTuple):
    first: int
    second: int


def named_ends(table: Table, wanted: Sequence[str]) -> list[int]:
    """The columns that --ends names. ``table`` still has its first row."""
    indices = []
    for name in wanted:
        if (index := column_index(table, name)) is None:
            numbers = [str(table.number(k)) for k in range(table.width)]
            known = dict.fromkeys([*filter(None, table.row(0)), *numbers])
            raise unknown("column for --ends", name, known)
        indices.append(index)
    if len(set(indices)) < len(indices):
        raise InputError("--ends names one column twice.")
    return indices


class _Evidence:
    def __init__(self, body: Table, headings: list[str]) -> None:
        self.body, self.headings = body, headings
        self.columns = [body.column(k, headings[k]) for k in range(min(body.width, _WIDEST))]
        same_word = np.arange(len(body.words))
        if len(body.words) < 100_000:  # pandas writes 7.0 for 7 in a column with blanks
            code = {word: k for k, word in enumerate(body.words)}
            same_word = np.array([code.get(x.removesuffix(".0"), code[x]) for x in body.words])
        self._holds = np.zeros((len(self.columns), len(body.words)), bool)
        for holds, column in zip(self._holds, self.columns, strict=True):
            holds[same_word[column.codes]] = True
        self._holds[:, 0] = False
        self.names = self._holds.sum(axis=1).tolist()
        self.numeric = [column.is_numeric for column in self.columns]

    def shared(self, pair: Pair) -> int:
        return int(np.count_nonzero(self._holds[pair.first] & self._holds[pair.second]))

    def overlap(self, pair: Pair) -> float:
        shared = self.shared(pair)
        return shared / max(self.names[pair.first] + self.names[pair.second] - shared, 1)

    def loops(self, pair: Pair) -> float:
        return float((self.columns[pair.first].codes == self.columns[pair.second].codes).mean())

    def measures(self, pair: Pair) -> bool:
        return any(kinds.holds_fractions(self.columns[k]) for k in pair)

    def is_clock(self, index: int) -> bool:
        column = self.columns[index]
        return kinds.could_be_clock(column) or kinds.holds_fractions(column)

    def is_ordered(self, pair: Pair) -> bool:
        """Whether the first number is never above the second, as with a start and an end."""
        try:
            starts, ends = (
                np.array(self.body.texts(self.columns[k].codes[:1000]), float) for k in pair
            )
        except ValueError:
            return False
        return bool((starts <= ends).all())

    def describes(self, pair: Pair, ends: Pair) -> bool:
        """Whether ``pair`` gives something about each of the ``ends``, such as their class."""
        codes = self.body.codes[:10_000]
        return all(
            len(np.unique(codes[:, [own, end]], axis=0)) == len(np.unique(codes[:, end]))
            for own, end in zip(pair, ends, strict=True)
        )

    def is_star(self, pair: Pair) -> bool:
        """One hub, whose name fits in with the others', beside each of them once."""
        hub, leaves = sorted(pair, key=self.names.__getitem__)
        if self.names[hub] > 1 or self.names[leaves] < self.body.height:
            return False
        cells = [self.body.row(0)[hub], *self.columns[leaves].texts()]
        if not all(map(str.isdecimal, cells)):
            return not (self.numeric[hub] or self.numeric[leaves])
        return min(map(int, cells[1:])) - 1 <= int(cells[0]) <= max(map(int, cells[1:])) + 1

    def unsure(self, reason: str, *pairs: Pair) -> ChoiceNeeded:
        choices = list(dict.fromkeys(",".join(str(self.body.number(k)) for k in x) for x in pairs))
        return ChoiceNeeded(
            f"it is not clear which two of {listed(self.headings)} name a tie's ends: {reason}. "
            "Say which with --ends.",
            "ends",
            choices[:6],
        )


def found_ends(body: Table, headings: list[str], options: Options) -> Pair:
    """The ends, where neither the headings nor the user name them."""
    if body.width == 2:
        for column in (body.column(k, headings[k]) for k in range(2)):
            if kinds.holds_moments(column) and not np.isin(*body.codes.T).any():
                raise InputError(
                    f"{quoted(column.name)} holds times, which leaves one column of names, but a "
                    "tie needs two. If they are names, add --ends 1,2."
                )
        return Pair(0, 1)
    evidence = _Evidence(body, headings)
    possible = [k for k, column in enumerate(evidence.columns) if not kinds.holds_times(column)]
    possible = [k for k in possible if k not in within_columns(body, headings, options.within)]
    pairs = [Pair(*pair) for pair in combinations(possible, 2)]
    if not pairs:
        raise evidence.unsure("the others hold times", Pair(0, 1))
    usual = pairs[0]
    sharing = filter(evidence.shared, pairs)
    supported = [x for x in sharing if x == usual or _could_name(evidence, x)]
    if not supported:
        return _without_shared_names(evidence, pairs)
    best = max(supported, key=lambda pair: evidence.shared(pair) * evidence.overlap(pair))
    if usual in supported and not _is_doubtful(evidence, usual, best):
        if options.relation is None and options.weights is None:
            _check_for_spells(evidence, usual, supported)
        return usual
    return _instead_of(evidence, usual, best, pairs)


def _could_name(evidence: _Evidence, pair: Pair) -> bool:
    return not evidence.measures(pair) and evidence.loops(pair) < 0.5


def _is_doubtful(evidence: _Evidence, usual: Pair, best: Pair) -> bool:
    """Small values are easily also small names, so another pair has to be clearly better."""
    ours, theirs = evidence.overlap(usual), evidence.overlap(best)
    if not _could_name(evidence, usual) and best != usual:
        return evidence.loops(usual) == 1 or evidence.measures(usual)
    if theirs < _GOOD or evidence.shared(best) < 4 or evidence.describes(best, usual):
        return False
    counts = kinds.counts_rows(evidence.columns[usual.first]) and evidence.body.height >= 8
    return theirs > 2.5 * ours or (counts and theirs > ours + 0.1 and usual.first not in best)


def _check_for_spells(evidence: _Evidence, usual: Pair, supported: list[Pair]) -> None:
    """A start and an end also draw on one set of numbers."""
    for pair in supported:
        if min(pair) > max(usual) and evidence.overlap(pair) >= _GOOD and evidence.shared(pair) > 2:
            if evidence.is_ordered(usual) and not evidence.describes(pair, usual):
                raise evidence.unsure("the first two could be a start and an end", usual, pair)


def _instead_of(evidence: _Evidence, usual: Pair, best: Pair, pairs: list[Pair]) -> Pair:
    """Another pair shares names, where the first two do not."""
    names, numeric = evidence.names, evidence.numeric
    if all(numeric[k] for k in best):
        if not any(numeric[k] for k in usual) or evidence.is_star(usual):
            return usual  # values that happen to be alike
    elif evidence.describes(best, usual) and names[best.first] < names[usual.first]:
        return usual
    if all(numeric[k] for k in (*usual, *best)) and not evidence.is_clock(usual.first):
        if evidence.overlap(best) < _GOOD:
            if evidence.shared(best) < 3 and names[best.second] < names[best.first]:
                return usual
            raise evidence.unsure("the first two share hardly a name", usual, best)
        if evidence.overlap(usual) > 0.2 or evidence.shared(best) < 3:
            raise evidence.unsure("the first could also count or time the rows", usual, best)
    if evidence.loops(best) >= 0.5:
        raise evidence.unsure("no two share names", *pairs)
    return best


def _without_shared_names(evidence: _Evidence, pairs: list[Pair]) -> Pair:
    """A star, or a few separate ties. The ends are then the only two of their kind."""
    alike = [x for x in pairs if evidence.numeric[x.first] == evidence.numeric[x.second]]
    texts = [pair for pair in alike if not evidence.numeric[pair.first]]
    stems = [stem(heading) for heading in evidence.headings]
    of_one_stem = [x for x in alike if stems[x.first] == stems[x.second]]
    twins = [x for x in of_one_stem if stems.count(stems[x.first]) == 2]
    usual = pairs[0]
    if len(pairs) == 1 or evidence.body.height == 1:
        return usual
    if len(twins) == 1 or len(texts) == 1:
        return (twins or texts)[0]
    if usual in texts:
        most = max(evidence.names[k] for k in usual)
        if all(evidence.names[k] < most for pair in texts for k in pair if k not in usual):
            return usual
    elif usual in alike and not texts:
        if evidence.is_star(usual) or not evidence.is_clock(usual.first):
            return usual
    raise evidence.unsure("no two share a name", *pairs)
