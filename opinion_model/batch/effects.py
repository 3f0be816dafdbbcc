"""Each arm's effect, summed up as chunks come in, and held against the theory."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.batch.arms import Arms, of_arm
from opinion_model.batch.chunks import Job
from opinion_model.core.courses import CourseTally, lengthened
from opinion_model.core.fresh import opinion_range
from opinion_model.core.measures import EFFECT_FIGURES, MeasureTable, is_share, measure_and_group
from opinion_model.core.parting import parting_step
from opinion_model.core.runs import Chunk
from opinion_model.core.stages import timeline_of
from opinion_model.core.structure import is_bounded
from opinion_model.display.effects import Check, Effect
from opinion_model.display.measure_summary import MeasureSummary
from opinion_model.engines.class_code import names_used, takes_turns
from opinion_model.measuring.exact import with_theory
from opinion_model.theory.offer import Theory
from opinion_model.theory.paired import Differences, Margins, margins

_RARE = 0.05  # the chance of a link's less likely state
_SEEN = 10  # times that it is expected in a batch, from which it is not missed
_DISAGREE = 0.001  # how often chance may say that the theory is wrong


def draws_at_random(job: Job) -> bool:
    return bool(names_used(job.dynamics.classes) & {"random", "rng"})


def _is_left_to_chance(job: Job) -> bool:
    scenario, timeline = job.scenario, timeline_of(job.scenario)
    if scenario.has_own_starts or scenario.fresh or any(x.drawn for x in scenario.events):
        return True
    if scenario.traits.draws_by_agent or draws_at_random(job) or takes_turns(job.dynamics.classes):
        return True
    chances = ["probability", "noise", *["stubbornness"] * scenario.traits.passes_on]
    networks = [stage.network for stage in timeline.stages()]
    is_open = any((getattr(x, name) % 1).any() for x in networks for name in chances)
    return is_open or any(x.noise.any() for x in networks) or "probability" in job.dynamics.assigned


def _rare_coins(job: Job) -> dict[float, list[tuple[int, float]]]:
    """For each order of rarity: from which step on, how many such coins come up in a step."""
    stages, found = timeline_of(job.scenario).stages(), dict[float, list[tuple[int, float]]]()
    for stage in stages:
        chances = np.append(stage.network.probability, stage.network.noise)
        rarities = np.minimum(chances, 1 - chances)
        rarities = rarities[(rarities > 0) & (rarities < _RARE)]
        orders = np.floor(np.log10(rarities))
        for order in {*found, *np.unique(orders).tolist()}:
            found.setdefault(order, []).append((stage.step, float(rarities[orders == order].sum())))
    return found


class _Pair:
    """An arm and its baseline. It keeps little of their scenarios, since a study may have many."""

    def __init__(self, baseline: Job, arm: Job) -> None:
        self.tally, jobs = CourseTally(), (baseline, arm)
        is_stateless = not arm.dynamics.name or arm.dynamics.is_stateless
        self.parts_at = parting_step(baseline.scenario, arm.scenario, is_stateless)
        self._is_random = any(map(_is_left_to_chance, jobs))
        self._can_jump = any(
            x.dynamics.name or x.scenario.traits.passes_on or is_bounded(x.scenario) for x in jobs
        )
        self._rare = [rates for job in jobs for rates in _rare_coins(job).values()]
        self.width = float(np.ptp([opinion_range(job.scenario) for job in jobs]))

    def _hides_a_rare_coin(self, steps: Ints, runs: int) -> Flags:
        hides = np.zeros(len(steps), bool)
        for rates in self._rare:
            firsts, each = np.array(rates).T
            spans = np.minimum(steps[:, None], np.append(firsts[1:], np.inf)) - firsts
            expected = runs * (spans.clip(0) @ each)
            hides |= (expected > 0) & (expected < _SEEN)
        return hides

    def differences(self, rows: Ints) -> Differences:
        total = lengthened(self.tally.total(), int(rows.max()) + 1)[:, rows]
        (count, mean, *sums), (_, share, *_) = np.split(total, 2, axis=2)
        return Differences._make(
            [count, np.where(count, mean, np.nan), *sums, (count * share).round()]
        )

    def margins(self, found: Differences, steps: Ints, reach: Floats, chance: float) -> Margins:
        """What an event does to links shows only a step later."""
        parts_at, column = np.inf if self.parts_at is None else self.parts_at, steps[:, None]
        has_parted = (column > parts_at) | ((column == parts_at) & (found.nonzero > 0))
        is_rare = self._hides_a_rare_coin(steps, int(found.pairs.max()))[:, None]
        is_constant = (found.squares == 0) & (column > parts_at) & self._can_jump
        return margins(found, reach * (has_parted & self._is_random), is_rare | is_constant, chance)


class _Ends(NamedTuple):
    margin: float
    plain: float
    arm: int
    name: str


class EffectSummary:
    """Of one point of a study."""

    def __init__(self, job: Arms) -> None:
        self.arms = [MeasureSummary() for _ in job.jobs]
        self.converged, self._longest = [0] * len(job.jobs), 0
        self._plan, self._pairs = job.plan, [_Pair(job.jobs[0], x) for x in job.jobs[1:]]

    @property
    def runs(self) -> int:
        return self.arms[0].runs

    def add(self, chunk: Chunk) -> None:
        for arm, summary in enumerate(self.arms):
            summary.add(part := of_arm(chunk, arm))
            self.converged[arm] += int(part["converged"].sum())
            self._longest = max(self._longest, int(part["steps"].max()))
            if arm:
                self._pairs[arm - 1].tally.add(part["paired_sizes"], part["paired_courses"])

    def _reach(self, arm: int) -> Floats:
        """For each name: the most by which two runs may differ, as far as that can be told."""
        width, taken = self._pairs[arm - 1].width, {x.name: x for x in self._plan.measures}
        known = {"mean_opinion": width, "spread": width, "opinion_sd": width / 2}
        known |= {"disagreement": width**2, "polarisation": 1, "clusters": 1, "parts": 1}
        reach = []
        for name in self.arms[0].ends:
            _, title, what = taken[measure_and_group(name)[0]]
            lowest, highest = zip(*(self.arms[k].ranges[name] for k in (0, arm)), strict=True)
            usual = known.get(what, 0) if isinstance(what, str) else 0
            reach.append(max(usual, is_share(title), max(highest) - min(lowest)))
        return np.array(reach, float)

    def _rows(self, every: int | None) -> tuple[Ints, Ints]:
        """The recorded steps and the end; and their places among the records."""
        steps = np.arange(0, self._longest + 1, every) if every else np.zeros(0, int)
        last = -(-self._longest // self._plan.every) if self._plan.every else 0
        return np.append(steps, self._longest), np.append(np.arange(len(steps)), last)

    def least_sure(self) -> _Ends | None:
        """Among the measures that were asked for, or else among all."""
        (steps, rows), asked, ends = self._rows(None), self._plan.asked, []
        for arm, pair in enumerate(self._pairs, 1):
            found = pair.differences(rows)
            widest = np.maximum(*pair.margins(found, steps, self._reach(arm), 0.05)[:2])[0]
            plain = 2 * np.sqrt(found.squares[0]) / np.maximum(found.pairs[0], 1)
            for k, name in enumerate(self.arms[0].ends):
                if np.isfinite(widest[k]) and (not asked or measure_and_group(name)[0] in asked):
                    ends.append(_Ends(float(widest[k]), float(min(plain[k], widest[k])), arm, name))
        return max(ends, default=None)

    @property
    def margin(self) -> float | None:
        return worst.margin if (worst := self.least_sure()) else None

    @property
    def plain_margin(self) -> float | None:
        return worst.plain if (worst := self.least_sure()) else None

    @property
    def most_steps(self) -> int:
        """Of one arm's runs together."""
        return self.runs * self._longest

    def tables(
        self, job: Arms, exact: bool | None, theories: Sequence[Theory] = ()
    ) -> list[MeasureTable]:
        """The baseline's and each arm's, all with the same steps."""
        plan = self._plan
        tables = [x.table(plan.titles, plan.every, self._longest) for x in self.arms]
        for arm, (ours, theory) in enumerate(zip(job.jobs, theories, strict=False)):
            is_settled = self.converged[arm] == self.runs
            settled = partial(ours.prediction, theory, exact) if is_settled else None
            tables[arm] = with_theory(tables[arm], plan, theory, ours.ending, exact, settled)
        return tables

    def effects(self, job: Arms, tables: list[MeasureTable], points: int = 1) -> list[Effect]:
        return [self._effect(job, tables, arm, points) for arm in range(1, len(tables))]

    def _effect(self, job: Arms, tables: list[MeasureTable], arm: int, points: int) -> Effect:
        pair, (steps, rows), names = (
            self._pairs[arm - 1],
            self._rows(self._plan.every),
            tables[0].names,
        )
        found, reach = pair.differences(rows), self._reach(arm)
        below, above, is_widened = pair.margins(found, steps, reach, 0.05)
        if not job.ending.fixed:  # runs stop within the tolerance of their end, so no more is known
            least = np.where(steps == self._longest, job.scenario.tolerance, 0)[:, None] * reach
            below, above = (np.maximum(x, least * (found.nonzero > 0)) for x in (below, above))
        predicted = tables[arm].figures["predicted_mean"] - tables[0].figures["predicted_mean"]
        is_before = steps[:, None] < (np.inf if pair.parts_at is None else pair.parts_at)
        predicted = np.where(is_before & np.isfinite(predicted), 0.0, predicted)
        titles = (self._plan.titles[measure_and_group(name)[0]] for name in names)
        most = np.maximum([1 if is_share(x) else np.inf for x in titles], abs(found.mean))
        interval = np.maximum(found.mean - below, -most), np.minimum(found.mean + above, most)
        figures = found.mean, *interval, predicted
        table = MeasureTable(names, steps[:-1], dict(zip(EFFECT_FIGURES, figures, strict=True)))

        tests = max(int(np.isfinite(predicted).sum()), 1) * len(self._pairs) * points
        wide = pair.margins(found, steps, reach, _DISAGREE / tests)
        gap = predicted - found.mean
        gap = np.sign(gap) * np.maximum(abs(gap) - self._slack(job, arm, reach), 0)
        is_judged = np.isfinite(gap + below) & ~is_before
        is_inside = (-below <= gap) & (gap <= above)
        is_possible = (-wide.below <= gap) & (gap <= wide.above)
        counts = (is_judged, is_judged & is_inside, is_judged & ~is_possible)
        at_end, on_the_way = (Check._make(int(x[k].sum()) for x in counts) for k in (-1, slice(-1)))

        apart = sum(tables[k].figures["sd"][-1] ** 2 for k in (0, arm))
        with np.errstate(all="ignore"):
            worth = apart / (found.squares[-1] / (found.pairs[-1] - 1))
        # Rounding and the tolerance leave some scatter where runs cannot differ.
        worth[~np.isfinite(worth) | (apart <= self._slack(job, arm, reach) ** 2)] = np.nan
        widened = [name for name, x in zip(names, is_widened[-1], strict=True) if x]
        return Effect(table, worth, found.pairs[-1], found.nonzero[-1], widened, at_end, on_the_way)

    def _slack(self, job: Arms, arm: int, reach: Floats) -> Floats:
        """Runs stop just short of their end; a class's once single steps are that small."""
        jobs, width = (job.jobs[0], job.jobs[arm]), self._pairs[arm - 1].width or 1.0
        short = [
            x.scenario.tolerance * (self._longest if x.ending.quiet_steps else 1) for x in jobs
        ]
        rounding = 1e-12 + 64 * np.spacing(abs(job.scenario.opinions).max()) / width
        return reach * (rounding + (0 if job.ending.fixed else sum(short)))
