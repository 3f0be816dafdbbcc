"""The runs that one tab has finished. They are numbered from 0, as on the command line."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from opinion_model.api.prediction import shown
from opinion_model.api.results import Results
from opinion_model.app import quotas
from opinion_model.app.measures import EXAMPLES, ends_view
from opinion_model.app.scenes import scale_of
from opinion_model.app.studies import LIVE, Effort, Study, pieces
from opinion_model.app.wire import Message
from opinion_model.basics.arrays import Floats, Ints
from opinion_model.basics.errors import InputError
from opinion_model.batch.chunks import Job
from opinion_model.core.discrete import few_opinions, nearest_of
from opinion_model.core.runs import Chunk, Gathering, measured
from opinion_model.display.measure_notes import may_pause_unseen
from opinion_model.display.wording import opinion_name
from opinion_model.engines.protocol import Miscompiled
from opinion_model.measuring.plan import Measure
from opinion_model.theory.prediction import Prediction, estimated_sd

_BARS = 41


class Outcomes:
    def __init__(self, job: Job) -> None:
        self.job, self.count, self._paused = job, 0, 0
        self._notes: list[str] = []  # only of a failed spot check: the page has the others already
        self._gathering, self._lock = Gathering(job.ending), threading.Lock()
        self._studies: dict[tuple[Measure, ...], Study] = {}
        self._few = few_opinions(job.scenario) if job.ending.habits.foreseeable else None
        # A run may end in as many clusters as there are agents, and each is kept.
        clusters = job.scenario.agents if job.counts_clusters else 1
        self.most = min(quotas.RUNS, max(100, 500_000 // clusters))

    def add(self, first: int, chunk: Chunk) -> None:
        """Runs that are here already, because they were watched during a batch, are ignored."""
        with self._lock:
            if first == self.count and first < self.most:
                self._gathering.add(chunk)
                self.count += len(chunk["values"])
                self._paused += int(np.sum(chunk.get("paused", 0)))
                if "miscompiled" in chunk:
                    self._notes = chunk["notes"].tolist()

    def extend(self, runs: int, pause: Callable[[], None]) -> None:
        if self.count >= self.most:
            raise InputError(
                f"the page keeps up to {self.most:,} runs. Download the scenario and use "
                "opinion-model run for more."
            )
        self.extend_to(self.count + runs, pause)

    def extend_to(self, runs: int, pause: Callable[[], None]) -> None:
        target = min(runs, self.most)
        while self.count < target:
            try:
                for first, chunk in pieces(self.job, lambda: self.count, target, pause):
                    self.add(first, chunk)
            except Miscompiled as found:
                self._distrust(found)

    def _distrust(self, found: Miscompiled) -> None:
        with self._lock:
            self.job, self.count = replace(self.job, miscompiled=str(found)), 0
            self._gathering, self._studies, self._paused = Gathering(self.job.ending), {}, 0

    def study(
        self, measures: tuple[Measure, ...], report: Callable[[Study], None], effort: Effort = LIVE
    ) -> Study | None:
        """Of the runs so far, if there are any. ``report`` is called often, and may raise."""
        if (results := self.results(None)) is None:
            return None
        study, every = self._studies.get(measures), effort.every(results.steps)
        if study is None or study.job.plan.every != every:
            study = self._studies[measures] = Study(self.job, measures, every, effort)
        try:
            study.extend(results.steps, partial(report, study))
        except Miscompiled as found:
            self._distrust(found)
            return None
        return study

    def results(self, prediction: Prediction | None) -> Results | None:
        with self._lock:
            if not self.count:
                return None
            results = Results(self.job, self._gathering.joined())
        if prediction is not None:
            results.prediction = shown(prediction)
        return results

    def view(self, prediction: Prediction | None) -> Message:
        results = self.results(prediction)
        if results is None:
            return {"count": 0, "bars": [], "measures": {}, **self._axis(np.zeros(0), prediction)}
        arrays = results.arrays
        runs = np.flatnonzero(results.converged | results.fluctuating)
        values, weights = results.values[runs], None
        agrees = self.job.ending.consensus or (prediction is not None and prediction.consensus)
        if "clusters" in arrays and not agrees:
            runs = np.repeat(np.arange(results.runs), arrays["clusters"])
            values, weights = arrays["cluster_positions"], arrays["cluster_sizes"] / results.runs
        axis = self._axis(values, prediction)
        bar = self._bars_of(values, axis["edges"])
        heights = np.bincount(bar, weights, len(axis["edges"]) - 1)
        comparable = prediction is not None and prediction.consensus is not None
        return {
            "count": results.runs,
            "notes": self._notes,
            "paused": self._paused,
            "may_pause": may_pause_unseen(self.job.scenario, self.job.ending)
            and self.job.ending.quiet_steps,
            "unsettled": int((~results.converged).sum()),
            **axis,
            "bars": [
                {"height": heights[k], "runs": np.unique(runs[bar == k])[:EXAMPLES].tolist()}
                for k in range(len(heights))
            ],
            "mean": results.mean,
            "sd": results.sd,
            "time_average": results.time_average,
            "interval": None if prediction is None else results.interval,  # it needs the theory
            "clusters": results._summary.mean_of("clusters"),
            "polarisation": results._summary.mean_of("polarisation"),
            "agent_means": arrays.get("agent_means"),
            "measures": {
                x: ends_view(measured(arrays)[x], title, self.job.scenario)
                for x, title in results._titles.items()
            },
            "verdict": results.verdict if comparable else "",
        }

    def _bars_of(self, values: Floats, edges: Floats) -> Ints:
        if self._few is not None:
            return nearest_of(self._few, values)
        return np.clip(np.searchsorted(edges, values, side="right") - 1, 0, len(edges) - 2)

    def _axis(self, values: Floats, prediction: Prediction | None) -> Message:
        """The bars' edges; their names if opinions are few; and their exact chances if known."""
        axis: Message = {"edges": self._edges(values, prediction)}
        if self._few is not None:
            axis["edges"] = np.arange(len(self._few) + 1.0)
            axis["names"] = [opinion_name(x, self.job.scenario) for x in self._few.tolist()]
        if prediction is not None and prediction.outcomes:
            winners, chances = np.array(prediction.outcomes).T
            bar = self._bars_of(winners, axis["edges"])
            axis["chances"] = np.bincount(bar, chances, len(axis["edges"]) - 1)
        return axis

    def _edges(self, values: Floats, prediction: Prediction | None) -> Floats:
        """Centred on the prediction, and widened in steps so that bars seldom move."""
        low, span = scale_of(self.job.scenario)
        if prediction is None or prediction.mean is None or self.job.scenario.traits.passes_on:
            # A user's own rule may leave the starting range.
            return np.linspace(values.min(initial=low), values.max(initial=low + span), _BARS + 1)
        mean, sd = prediction.mean, prediction.sd or estimated_sd(prediction)
        reach = 2.2 * math.sqrt(prediction.variance_bound or 0)
        reach = max(min(reach, 12 * sd) if sd else reach, 3.5 * (sd or 0)) or span / 2
        reach = max(reach, 50 * self.job.scenario.tolerance * span, 64 * math.ulp(mean))
        while abs(values - mean).max(initial=0) > reach:
            reach *= 1.25
        if not self.job.ending.habits.keeps_range:
            return np.linspace(mean - reach, mean + reach, _BARS + 1)
        return np.linspace(max(mean - reach, low), min(mean + reach, low + span), _BARS + 1)
