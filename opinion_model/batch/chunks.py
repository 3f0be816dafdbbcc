"""Chunks: consecutive runs of one scenario, the unit of work and of saving."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Flags, Floats
from opinion_model.batch.finals import final_arrays
from opinion_model.building.fresh_networks import on_network_of_run
from opinion_model.core.clusters import cluster_gap, find_clusters, large_clusters, polarisation
from opinion_model.core.ending import Ending
from opinion_model.core.runs import Chunk, Frame
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import timeline_of
from opinion_model.engines import driver
from opinion_model.engines.choice import engine_for
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.engines.finals import FinalTaker
from opinion_model.engines.protocol import NO_STOPS, Engine, Output, Pause, Run, no_pause
from opinion_model.engines.theories import theory_of
from opinion_model.measuring.built_in import scales
from opinion_model.measuring.meter import Meter, Rows
from opinion_model.measuring.plan import NOTHING, Plan
from opinion_model.measuring.recorder import Recorder
from opinion_model.theory.offer import Theory
from opinion_model.theory.prediction import Prediction

_BRIEF, _FASTEST = 0.5, 1e-9  # seconds: less than starting up takes; for a link in a step


@dataclass(frozen=True, eq=False)
class Job:
    scenario: Scenario
    ending: Ending
    seed: int
    dynamics: Dynamics = RULE
    engine_name: str = "auto"
    detailed: bool = True
    keeps_final: bool = False  # every run's last opinions, state and ties
    miscompiled: str = ""  # what a spot check found, if one did: only Mesa's runs then count
    plan: Plan = NOTHING
    first_run: int = 0  # the number of the run from which its chunks count

    @cached_property
    def engine(self) -> Engine:
        """Asking for it may compile."""
        asked = self.scenario, self.ending, self.dynamics, self.engine_name
        return engine_for(*asked, miscompiled=self.miscompiled)

    @property
    def in_mesa(self) -> bool:
        """From first to last."""
        return not self.engine.compiles

    def prepare(self, runs: int | None = None) -> list[str]:
        """Makes the engine, perhaps for a batch of so many runs, and gives its notes."""
        if runs is not None:
            self.engine.foresee(runs)
        return self.engine.notes

    @property
    def counts_clusters(self) -> bool:
        scenario = self.scenario
        is_linear = self.ending.habits.foreseeable and scenario.traits.has_theory
        is_bounded = bool(np.isfinite(scenario.confidence).any())
        is_bounded |= any(
            math.isfinite(x.values.get("confidence", math.inf)) for x in scenario.events
        )
        return is_bounded or scenario.has_fresh_network or not is_linear

    def theory(self, exact: bool | None, steps: int | None = None) -> Theory:
        """A class's takes no longer than so many ``steps`` of its runs at their fastest."""
        size = self.scenario.agents + self.scenario.links
        seconds = math.inf if steps is None else max(_BRIEF, _FASTEST * size * steps)
        return theory_of(self.scenario, self.dynamics, exact, seconds)

    def divergence(self) -> str | None:
        """How its class diverges, if a brief look at the theory tells."""
        found = self.theory(False, 0).predict(False)
        return found.notes["mean"] if found._diverges else None

    def prediction(
        self, theory: Theory, exact: bool | None, with_length: bool = True
    ) -> Prediction:
        """Of the value that these runs report."""
        if self.ending.fixed:
            return theory.at(self.ending.max_steps)
        return theory.predict(exact, with_length=with_length)

    @cached_property
    def meter(self) -> Meter:
        first = timeline_of(self.scenario).stages()[0]
        return Meter(self.plan, first, self.dynamics, self.seed, self.ending.origin)

    def reader(self, number: int) -> Callable[[Run], Floats]:
        """Of that run's measures, wherever it stands."""
        meter = self.meter

        def read(run: Run) -> Floats:
            nonlocal meter
            meter = meter.in_stage(run.stage)
            return meter.read(Rows.of(number, run)).ravel()

        return read

    def trace(self, run: int, every: int = 1) -> Iterator[Frame]:
        return driver.trace(self.engine, self.seed, run, every)

    def chunk(self, first: int, count: int, pause: Pause = no_pause) -> Chunk:
        first += self.first_run
        return self.chunk_and_courses(range(first, first + count), pause)[0]

    def chunk_and_courses(self, runs: range, pause: Pause) -> tuple[Chunk, Floats]:
        """Each run's measures are as in `Recorder.courses`."""
        engine, ending = self.engine, self.ending
        courses: Floats = np.zeros(0)
        taker, recorder, stops = None, None, NO_STOPS
        if self.plan.measures:
            recorder = Recorder(self.meter, runs)
            stops = recorder.stops
        if self.keeps_final and not ending.habits.foreseeable:  # there is more than opinions
            taker = FinalTaker(self.scenario, self.dynamics)
            stops = stops.also_at_end(taker)
        keeps = self.keeps_final or self.counts_clusters or (self.detailed and not ending.consensus)
        output = engine.run(self.seed, runs, keeps or bool(recorder), pause, stops)
        finals = taker.finals if taker else []
        chunk: Chunk = {}
        if self.keeps_final:
            present = self._present(runs)
            opinions = output.final if present is None else np.where(present, output.final, np.nan)
            chunk = final_arrays(ending.origin + opinions, finals)
        if recorder:
            chunk |= recorder.chunk(
                courses := recorder.courses(output), runs.start - self.first_run
            )
        if engine.miscompiled:
            chunk |= {"miscompiled": np.array(engine.miscompiled)}
        if not ending.habits.foreseeable or engine.notes:
            # A cluster's worker may not have been able to compile what this machine could.
            in_mesa = engine.name == "mesa"
            chunk |= {"in_mesa": np.array(in_mesa), "notes": np.array(engine.notes, str)}
        if not ending.habits.foreseeable:
            chunk |= {"tangles": output.tangles} if engine.moves_speakers else {}
            chunk |= {"paused": output.paused, "looked_on": np.array(ending.looks_on)}
        return chunk | self.chunk_from(output, runs.start), courses

    def _present(self, runs: range) -> Flags | None:
        """At the end of each run, if anybody is ever removed."""
        timeline, last = timeline_of(self.scenario), self.ending.max_steps
        if not timeline.removes:
            return None
        if not self.scenario.has_fresh_network:
            return timeline.present_at(last, self.seed, runs)
        rows = []
        for run in runs:
            own = timeline_of(on_network_of_run(self.scenario, self.seed, run))
            rows.append(own.present_at(last, self.seed, range(run, run + 1)))
        return np.concatenate(rows)

    def can_use(self, saved: Chunk) -> bool:
        """Not if an earlier release stopped its runs where they must now be followed on.

        Nor if they may come from compiled code that has since been found wrong, or if they
        lack the measures.
        """
        if saved.get("measure_names", np.zeros(0)).tolist() != self.plan.names(self.scenario):
            return False
        if self.plan.every and "courses" not in saved:
            return False
        if (self.miscompiled or self.engine.miscompiled) and "miscompiled" not in saved:
            return False
        was_stopped_early = saved["converged"].any() and not saved.get("looked_on")
        return not (self.ending.looks_on and was_stopped_early)

    def _clusters(self, final: Floats, spreads: Floats) -> Chunk:
        spreads = scales(self.scenario, spreads)[:, None]
        counts, positions, sizes = find_clusters(final, cluster_gap(self.scenario, spreads))
        chunk: Chunk = {"clusters": counts, "polarisation": polarisation(final, spreads)}
        chunk["large_clusters"] = large_clusters(counts, sizes, final.shape[1])
        if self.detailed:
            chunk |= {"cluster_positions": self.ending.origin + positions, "cluster_sizes": sizes}
        return chunk

    def chunk_from(self, output: Output, first: int) -> Chunk:
        ending, present = self.ending, self._present(range(first, first + len(output.values)))
        per_agent = self.detailed and not ending.consensus
        values, converged, final = output.values, output.converged, output.final
        chunk: Chunk = {"values": values, "steps": output.steps, "converged": converged}
        if self.counts_clusters and present is not None:
            rows = zip(final, present, output.spreads[:, None], strict=True)
            each = [self._clusters(row[None, counts], spread) for row, counts, spread in rows]
            chunk |= {name: np.concatenate([x[name] for x in each]) for name in each[0]}
        elif self.counts_clusters:
            chunk |= self._clusters(final, output.spreads)
        if per_agent:
            chunk |= {"agent_means": final, "agent_variances": np.zeros(final.shape)}
        if ending.may_fluctuate:
            drift, squares = np.moveaxis(output.sums[~converged], 1, 0) / ending.averaged_steps
            averages: Any = ending.start + drift
            if present is not None:
                averages = map(np.compress, present[~converged], averages)
            values[~converged] = list(map(ending.value, averages))
            if per_agent:
                chunk["agent_means"][~converged] = ending.start + drift
                chunk["agent_variances"][~converged] = np.maximum(squares - drift**2, 0)
        if per_agent and present is not None:
            chunk |= {
                x: np.where(present, chunk[x], np.nan) for x in ("agent_means", "agent_variances")
            }
        return chunk

    def chunk_size(self, runs: int, pieces: int) -> int:
        size = self.engine.chunk_size(-(-runs // pieces))
        return min(size, self.plan.most_runs(self.scenario, self.ending) or size)


class Task(NamedTuple):
    job: Job
    point: int
    first: int
    runs: int

    @property
    def first_run(self) -> int:
        return self.job.first_run + self.first

    @property
    def name(self) -> str:
        return f"{self.point}-{self.first}-{self.runs}"


def saved_spans(names: Iterable[str]) -> dict[int, dict[int, int]]:
    """From the names of saved chunks: for each point, how many runs begin at each first one."""
    spans: dict[int, dict[int, int]] = defaultdict(dict)
    for name in sorted(names):
        if re.fullmatch(r"\d+-\d+-[1-9]\d*", name):
            point, first, runs = map(int, name.split("-"))
            spans[point][first] = runs
    return spans


def tasks_for(
    job: Job, point: int, span: range, size: int, saved: Mapping[int, int]
) -> Iterator[Task]:
    """Saved chunks keep their size: another engine or release may have chosen it."""
    first = span.start
    for start in [*sorted(x for x in saved if x in span and x + saved[x] <= span.stop), span.stop]:
        if start < first:
            continue
        for new in range(first, start, size):
            yield Task(job, point, new, min(size, start - new))
        if start < span.stop:
            yield Task(job, point, start, saved[start])
            first = start + saved[start]
