"""Every agent's `Turn` in one stage."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.engines.tracing.forms import Form, is_numeric, terms_of
from opinion_model.engines.tracing.paths import Draw, TooManyPaths
from opinion_model.engines.tracing.stand_ins import MEAN, SELF, Place
from opinion_model.engines.tracing.tracer import Stretch, Tracer
from opinion_model.engines.tracing.turns import ROUNDING, Raw, Tree, Turn, on_links, pooled

_LEAST_TREE, _POOLING, _AGENT = 300e-6, 8e-6, 4e-6  # seconds


class StageTracer:
    def __init__(self, tracer: Tracer, origins: Mapping[str, float], anybody: Draw) -> None:
        """``origins`` are 0 or that of the opinions. Noise brings ``anybody``'s first opinion."""
        self._tracer, self._paths = tracer, tracer.paths
        self._origins, self._anybody = origins, anybody
        self._outputs = {name: k for k, name in enumerate(tracer.changing)}
        self._traced: dict[Hashable, tuple[Raw, bool]] = {}
        self.only_averages = True

    def turns(self) -> Iterator[tuple[Ints, Turn]]:
        """With the agents who have each. The busiest come first: they have the most paths."""
        tracer = self._tracer
        self._paths.spend(_AGENT * tracer.cast.size)
        situations = sorted(tracer.situations().items(), key=lambda x: -_degree(x[0][1]))
        for (own, stretches), agents in situations:
            tracer.take_part(agents[0], stretches)
            try:
                yield np.array(agents), self._turn(own, stretches)
            except TooManyPaths as obstacle:
                obstacle.agent, obstacle.links = agents[0], _degree(stretches)
                raise

    def _turn(self, own: Any, stretches: Sequence[Stretch]) -> Turn:
        counted = [x for x in stretches if x.is_counted]
        sizes = {Place("heard", x.start, 0): x.stop - x.start for x in counted}
        options = [range(x.stop - x.start, -1, -1) if x.is_counted else [0] for x in stretches]
        key, total = (own, self._tracer.shared_part(stretches)), math.prod(map(len, options))
        binomials = [_binomial(x.stop - x.start, x.probability) for x in counted]
        raws, chances = list[Raw](), list[float]()
        for counts in product(*options):
            heard = [k for x, k in zip(stretches, counts, strict=True) if x.is_counted]
            if is_new := (key, counts) not in self._traced:
                trees = 1 if raws else max(min(total, 1e9) / 6, 1)
                live = dict(zip(sizes, heard, strict=True))
                self._traced[key, counts] = self._tree(own[1], counts, live, trees)
            raw, goes_by_counts = self._traced[key, counts]
            if not goes_by_counts:
                return pooled([raw], [1.0], sizes)
            if is_new and not raws:
                self._paths.foresee(_LEAST_TREE * min(total, 1e18))
            self._paths.spend(_POOLING)
            places = {x: (k, sizes[x]) for x, k in zip(sizes, heard, strict=True)}
            raws.append(on_links(raw, places, self._paths))
            chances.append(math.prod(x[k] for x, k in zip(binomials, heard, strict=True)))
        return pooled(raws, chances, sizes)

    def _tree(
        self, noise: float, counts: Sequence[int], live: Mapping[Place, int], trees: float
    ) -> tuple[Raw, bool]:
        tracer, paths = self._tracer, self._paths
        tree, goes_by_counts = Tree(len(self._outputs)), False

        def walk() -> dict[str, Any]:
            held = tracer.turn(counts)
            if noise and paths.toss(noise):
                held["opinion"] = self._somebodys_first()
            return held

        for held in paths.each(walk, trees):
            changes = {}
            for name, value in (x for x in held.items() if is_numeric(x[1])):
                terms = changes[self._outputs[name]] = terms_of(value)
                [own] = terms_of(tracer.symbol((SELF, 0), name))
                terms[own] = terms.get(own, 0.0) - 1
            tree.add(changes, paths.chance, paths.draws)
            goes_by_counts |= "heard" in tracer.families
        return tree.raw(tracer.symbols, live, self._shift, paths), goes_by_counts

    def _somebodys_first(self) -> Any:
        """Only its mean and variance matter, since nothing else depends on who it is."""
        if "first_opinion" not in self._tracer.varying:
            return Form.drawn(self._anybody)
        self._tracer.read_at.setdefault("first_opinion", None)
        scatter = Form.drawn(Draw(0.0, self._anybody.sd))
        return self._tracer.symbol((MEAN, 0), "first_opinion") + scatter

    def _shift(
        self, rows: Floats, is_mean: Flags, features: Sequence[tuple[Place, str]], sizes: Ints
    ) -> None:
        """To the origins. Coefficients that cancel but for rounding must leave no constant."""
        origin, starts = self._origins["opinion"], np.cumsum(sizes) - sizes
        is_shifted = np.repeat([self._origins.get(name) == origin for _, name in features], sizes)
        shifted = rows[:, :, is_shifted]
        total, size = shifted.sum(axis=2), abs(shifted).sum(axis=2) + is_mean[:, None]
        is_rounding = abs(total) <= 2e-15 * size * math.sqrt(shifted.shape[2] + 4)
        rows[:, :, 0] += origin * np.where(is_rounding, 0, total)
        owns = {
            output: starts[features.index((SELF, name))]
            for name, output in self._outputs.items()
            if (SELF, name) in features
        }
        for output, own in owns.items():  # beside a tiny step, the rounding would be a leak
            is_mended = is_mean & is_rounding[:, output] & is_shifted[own]
            rows[is_mended, output, own] -= total[is_mended, output]
        if self.only_averages:
            shares = rows[:, :, 1:].copy()
            for output, own in owns.items():
                shares[is_mean, output, own - 1] += 1
            is_plain = shares.min(initial=0) >= -ROUNDING and not shares[~is_mean].any()
            self.only_averages = bool(is_plain and shares.sum(axis=2).max() <= 1 + ROUNDING)


def _degree(stretches: Sequence[Stretch]) -> int:
    return stretches[-1].stop if stretches else 0


def _binomial(size: int, probability: float) -> list[float]:
    live = np.arange(size + 1)
    logs = xlogy(live, probability) + xlog1py(size - live, -probability)
    logs -= gammaln(live + 1) + gammaln(size - live + 1)
    chances = np.exp(logs - logs.max())
    return (chances / chances.sum()).tolist()
