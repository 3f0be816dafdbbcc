"""How far the mean and sd of a batch can be from the truth, given that it has not seen everything.

Student's t takes the runs to show all that can happen. It is used where they look normal and
nothing speaks of a rare outcome. Elsewhere the margin rests on what is known for sure: the
variance, or else only that a value lies within the range of the starting opinions. A user's
class may leave that range, which then grows to hold what was seen.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from opinion_model.basics.arrays import Floats
from opinion_model.core.ending import Ending, can_differ
from opinion_model.core.fresh import opinion_range
from opinion_model.core.tally import SpreadTally
from opinion_model.theory.prediction import Prediction, estimated_sd, value_variance

SHAPELY_RUNS = 50  # fewer can look normal though the outcome is far from it
_RARE = 0.05  # the chance of a link's less likely state
_SEEN = 10  # times that an event is expected in a batch, from which it is not missed


def bounded_margin(variance: float, reach: float, runs: int, chance: float) -> float:
    """What the mean of any values within ``reach`` of their expectation exceeds with at most that
    ``chance``, by the better of Bernstein's inequality and Chebyshev's."""
    log = math.log(2 / chance)
    jump = reach * log / (3 * runs)
    bernstein = jump + math.hypot(jump, math.sqrt(2 * variance * log / runs))
    return min(bernstein, math.sqrt(variance / (runs * chance)))


def normal_margin(variance: float, runs: int, chance: float) -> float:
    return float(ndtri(1 - chance / 2)) * math.sqrt(variance / runs)


def _unseen(reach: float, runs: int, chance: float) -> float:
    """How far an outcome could move the mean, and still be missing from all runs."""
    return reach * -math.expm1(math.log(chance / 2) / runs)


def score_margin(seen: float, reach: float, runs: int, chance: float) -> float:
    """Wilson's idea: were the mean δ further out, the variance could be δ × reach larger."""
    half = normal_margin(1, runs, chance) ** 2 * reach / 2
    return max(seen, min(half + math.hypot(half, seen), reach))


@dataclass(frozen=True)
class ValueLimits:
    """What is known about a run's value before any run is made."""

    lowest: float
    highest: float
    can_differ: bool
    variance: float | None  # of an estimate, its upper end
    can_jump: bool  # one link or draw can decide the outcome, whatever its probability
    rarities: Floats  # of the rare links
    moves: Floats  # the most that each can move the outcome
    was_left: bool = False  # the starting range, which has then grown to hold what was seen

    @staticmethod
    def of(prediction: Prediction, ending: Ending) -> "ValueLimits":
        scenario, variance = prediction.scenario, value_variance(prediction, ending)
        if estimated_sd(prediction) is not None:
            error = prediction.variance_estimate_error or 0
            variance = (prediction.variance_estimate or 0) + error
        rarities = np.minimum(scenario.probability, 1 - scenario.probability)
        rare = np.flatnonzero((rarities > 0) & (rarities < _RARE))
        rare = rare[np.argsort(rarities[rare], kind="stable")]
        influence = prediction.array("influence")
        moves = np.ones(len(rare)) if influence is None else influence[scenario.listeners[rare]]
        # A link counts only if it moves more than every rarer one.
        counts = moves > np.maximum.accumulate(np.append(0, moves))[:-1]
        has_one_winner = scenario.traits.picks_one and not ending.may_fluctuate
        is_unforeseen = prediction.consensus is None and prediction.average_opinion is None
        lowest, highest = opinion_range(scenario)
        return ValueLimits(
            lowest=lowest,
            highest=highest,
            can_differ=variance != 0 and can_differ(scenario, ending) is not False,
            variance=variance,
            can_jump=is_unforeseen or has_one_winner,
            rarities=rarities[rare[counts]],
            moves=moves[counts] * scenario.spread,
        )

    def reach(self, centre: float) -> float:
        return max(abs(self.highest - centre), abs(centre - self.lowest))

    def may_hide(self, tally: SpreadTally) -> bool:
        """Whether an outcome far from these runs could be missing, however normal they look."""
        stands_out = self.moves > 3 * (tally.sd or 0)
        return self.can_jump or bool((stands_out & (self.rarities * tally.count < _SEEN)).any())

    def margin(self, tally: SpreadTally, chance: float = 0.05) -> float | None:
        """Half the width of an interval around the mean that misses with that ``chance``."""
        if tally.mean is None or tally.sd is None:
            return None
        runs, reach = tally.count, self.reach(tally.mean)
        seen = float(stdtrit(runs - 1, 1 - chance / 2)) * tally.sd / math.sqrt(runs)
        if not self.can_differ:
            return seen
        if self.variance is None:
            if not tally.looks_normal:
                return score_margin(seen, reach, runs, chance)
            return max(seen, _unseen(reach, runs, chance)) if self.may_hide(tally) else seen
        if not tally.looks_normal:
            return max(seen, bounded_margin(self.variance, reach, runs, chance))
        is_short = tally.sd < math.sqrt(self.variance) * (1 - 2.5 / math.sqrt(2 * runs))
        return max(seen, normal_margin(self.variance, runs, chance)) if is_short else seen

    def interval(self, tally: SpreadTally) -> tuple[float, float] | None:
        """The mean ± its margin, less what lies outside the range."""
        margin = self.margin(tally)
        if tally.mean is None or margin is None:
            return None
        # Runs that have left the range once may go further, so their own scatter always counts.
        kept = (tally.margin or 0) if self.was_left else 0
        low = max(tally.mean - margin, min(self.lowest, tally.mean - kept))
        return low, min(tally.mean + margin, max(self.highest, tally.mean + kept))

    def is_widened(self, tally: SpreadTally) -> bool:
        """Whether outcomes not yet seen make the interval clearly wider than Student's."""
        interval = self.interval(tally)
        if interval is None or tally.mean is None:
            return False
        furthest = max(abs(end - tally.mean) for end in interval)
        return furthest > 1.1 * (tally.margin or 0) + 4 * math.ulp(tally.mean)

    def sd_interval(self, tally: SpreadTally) -> tuple[float, float] | None:
        """Bonett's at 95%, with its upper end raised as far as unseen outcomes could raise it.

        A known sd only spares a raise that is not needed, so the interval can still refute it.
        """
        seen = tally.sd_interval
        if seen is None or tally.mean is None or tally.sd is None or not self.can_differ:
            return seen
        (low, high), runs, reach = seen, tally.count, self.reach(tally.mean)
        widest = max((self.highest - self.lowest) / 2, tally.sd)
        seen = low, high = low, min(high, widest)
        if self.variance is not None:
            if self.variance <= high**2:
                return seen
            widest = min(widest, 2 * math.sqrt(self.variance))
        if not tally.looks_normal:
            kurtosis = tally.shape[1] if tally.shape else 1
            of_squares = normal_margin(max(kurtosis - 1, 0), runs, 0.05) * tally.sd**2
            more = score_margin(of_squares, reach**2, runs, 0.05)
        elif self.may_hide(tally) or (runs < SHAPELY_RUNS and self.variance is not None):
            more = _unseen(reach**2, runs, 0.05)
        else:
            return seen
        return low, max(high, min(math.sqrt(tally.sd**2 + more), widest))
